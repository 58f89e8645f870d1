#include "media/video/video_summary.h"

#include <inttypes.h>
#include <string.h>

#include "util/text.h"

#ifdef HAVE_CODECS
#define HAS_CODECS true
#else
#define HAS_CODECS false
#endif

bool video_summary_is_valid(const struct video_summary *summary)
{
    const char *codec = summary->omissions.other_codec;
    size_t len = strnlen(codec, sizeof summary->omissions.other_codec);
    return len < sizeof summary->omissions.other_codec && text_utf8_span(codec, len) == len &&
           summary->start >= 0 && summary->end >= summary->start;
}

bool video_summary_is_playable(const struct video_summary *summary)
{
    return summary->frames > 0 && HAS_CODECS;
}

static char *explain_unplayable(const struct video_summary *summary)
{
    const struct video_omissions *omissions = &summary->omissions;
    const char *kept = "The video is kept, but cannot be played";
    if (summary->frames)
        return mem_format("%s here: this i3logger was built without codecs.", kept);
    if (omissions->other_packets)
        return mem_format("%s: its codec is %s, and only H.264 is played.", kept,
                          omissions->other_codec);
    if (omissions->skipped_frames)
        return mem_format("%s: no key frame arrived with its parameter sets.", kept);
    if (omissions->skipped_packets)
        return mem_format("%s: its packets are malformed, or in H.264's interleaved mode.", kept);
    return mem_copy("No video was received.");
}

static void put_count(struct buf *note, const char *label, int64_t count)
{
    if (count)
        buf_printf(note, "%s%s: %" PRId64 ".", note->len ? " " : "", label, count);
}

char *video_summary_note(const struct video_summary *summary)
{
    const struct video_omissions *omissions = &summary->omissions;
    struct buf note = {0};
    if (!video_summary_is_playable(summary))
        return explain_unplayable(summary);
    char *other =
        mem_format("Packets of %s, which are kept but cannot be played", omissions->other_codec);
    put_count(&note, "Packets that never arrived, which can distort the picture",
              omissions->lost_packets);
    put_count(&note, "Frames left out for lack of a key frame", omissions->skipped_frames);
    put_count(&note, "Packets that could not be used", omissions->skipped_packets);
    put_count(&note, other, omissions->other_packets);
    put_count(&note, "Sources that sent at the same time, each a track of the MP4 file",
              summary->tracks > 1 ? summary->tracks : 0);
    free(other);
    return note.data;
}
