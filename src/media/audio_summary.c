#include "media/audio_summary.h"

#include <inttypes.h>
#include <string.h>

#include "media/file.h"
#include "util/timestamp.h"

#define SAMPLES_MAX (INT64_C(1) << 46)

bool audio_summary_is_rate(uint64_t rate)
{
    static const unsigned rates[] = {8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000};
    for (size_t i = 0; i < COUNT_OF(rates); i++)
        if (rate == rates[i])
            return true;
    return false;
}

static bool is_printable(char letter)
{
    return letter >= ' ' && letter <= '~';
}

static bool is_valid_codec(const struct audio_codec *codec)
{
    size_t len = 0;
    while (len < sizeof codec->name - 1 && is_printable(codec->name[len]))
        len++;
    return !codec->name[len] && codec->fault < AUDIO_FAULTS;
}

bool audio_summary_is_valid(const struct audio_summary *summary)
{
    bool ok = summary->version == AUDIO_DECODER_VERSION && audio_summary_is_rate(summary->rate) &&
              summary->samples >= 0 && summary->samples <= SAMPLES_MAX &&
              summary->codec_count <= AUDIO_CODECS_MAX;
    for (size_t i = 0; ok && i < summary->codec_count; i++)
        ok = is_valid_codec(&summary->codecs[i]);
    return ok;
}

static struct audio_codec *find_codec(struct audio_summary *summary,
                                      const struct audio_codec *wanted, size_t count_max)
{
    for (size_t i = 0; i < summary->codec_count; i++)
        if (summary->codecs[i].fault == wanted->fault &&
            strcmp(summary->codecs[i].name, wanted->name) == 0)
            return &summary->codecs[i];
    if (summary->codec_count >= count_max)
        return NULL;
    summary->codecs[summary->codec_count] = *wanted;
    return &summary->codecs[summary->codec_count++];
}

void audio_summary_count(struct audio_summary *summary, const char *name, enum audio_fault fault,
                         int64_t arrival)
{
    struct audio_codec wanted = {.fault = fault, .first = arrival / MILLISECOND};
    for (size_t i = 0; name[i] && i < sizeof wanted.name - 1; i++)
        wanted.name[i] = (char)(is_printable(name[i]) ? name[i] : '?');
    struct audio_codec *codec = find_codec(summary, &wanted, AUDIO_CODECS_MAX - AUDIO_FAULTS);
    if (!codec) {
        wanted = (struct audio_codec){"others", fault, .first = wanted.first};
        codec = find_codec(summary, &wanted, AUDIO_CODECS_MAX);
    }
    codec->packets++;
    codec->last = arrival / MILLISECOND;
}

const char *audio_summary_cause(enum audio_fault fault)
{
    static const char *const causes[AUDIO_FAULTS] = {
        [AUDIO_UNKNOWN_CODEC] = "there is no decoder for it",
        [AUDIO_NOT_BUILT] = "this build was made without codecs",
        [AUDIO_UNKNOWN_OPTIONS] = "its rate, channels or parameters are not supported",
        [AUDIO_MALFORMED] = "the payload is malformed",
        [AUDIO_TOO_MANY_SOURCES] = "too many sources sent at once"};
    return causes[fault];
}

char *audio_summary_unplayed(const struct audio_summary *summary)
{
    struct buf text = {0};
    for (size_t i = 0; i < summary->codec_count; i++) {
        const struct audio_codec *codec = &summary->codecs[i];
        if (codec->fault)
            buf_printf(&text,
                       "%s%" PRId64 " %s of %s, from %" PRId64 " s to %" PRId64
                       " s, %s kept but cannot be played: %s",
                       text.len ? "; " : "", codec->packets,
                       codec->packets == 1 ? "packet" : "packets", codec->name, codec->first / 1000,
                       codec->last / 1000 + 1, codec->packets == 1 ? "is" : "are",
                       audio_summary_cause(codec->fault));
    }
    return text.data;
}

bool audio_summary_is_unplayable(const struct audio_summary *summary)
{
    for (size_t i = 0; i < summary->codec_count; i++)
        if (summary->codecs[i].fault)
            return !summary->has_sound;
    return false;
}
