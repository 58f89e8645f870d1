#include "evidence/derived_files.h"

#include <inttypes.h>

#include "media/wav.h"

enum {
    SAMPLES_AT_ONCE = 32 << 10
};

static bool add_wav(struct derivation *job, struct audio_reader *reader, struct error *err)
{
    int64_t length = audio_reader_length(reader);
    char *name = mem_format("audio/%08" PRId64 ".wav", job->number);
    struct buf bytes = {0};
    wav_header(&bytes, audio_reader_rate(reader), length);
    bool ok = job->begin(job->arg, name, err) && job->add(job->arg, bytes.data, bytes.len, err);
    for (int64_t at = 0; ok && at < length; at += SAMPLES_AT_ONCE) {
        size_t count = length - at < SAMPLES_AT_ONCE ? (size_t)(length - at) : SAMPLES_AT_ONCE;
        buf_truncate(&bytes, 0);
        ok = wav_samples(&bytes, reader, at, count, err) &&
             job->add(job->arg, bytes.data, bytes.len, err);
    }
    buf_free(&bytes);
    free(name);
    return ok;
}

/* If nothing can be played there is no WAV, since its silence would mislead. */
static bool derive_audio(struct derivation *job, struct error *err)
{
    struct audio_reader *reader = audio_reader_open(job->fd, AUDIO_RATE_MAX, job->watch, err);
    if (!reader)
        return false;
    const struct audio_summary *summary = audio_reader_summary(reader);
    job->note = audio_summary_unplayed(summary);
    job->milliseconds = summary->samples * 1000 / MEDIA_RATE;
    job->is_exact = !summary->is_approximate;
    job->is_final = media_version(job->fd) < 2;
    bool ok = audio_summary_is_unplayable(summary) || add_wav(job, reader, err);
    audio_reader_free(reader);
    return ok;
}

const struct derived_kind *derived_files_of(enum media_kind kind)
{
    static const struct derived_kind kinds[MEDIA_KINDS] = {
        [MEDIA_NONE] = {.title = "Media"},
        [MEDIA_AUDIO] = {"Audio", AUDIO_DECODER_VERSION, derive_audio},
        [MEDIA_TEXT] = {.title = "Real-time text"},
        [MEDIA_VIDEO] = {.title = "Video"},
        [MEDIA_MESSAGE] = {.title = "Messages"},
        [MEDIA_DATA] = {.title = "Data"},
    };
    return &kinds[kind];
}
