#include "decoder/video_commands.h"

#include <errno.h>
#include <string.h>

#include "media/decoder_process.h"
#include "media/video/video_summary.h"
#include "util/file.h"
#include "util/text.h"

static bool summarise(int64_t bytes, struct video_summary *summary, struct error *err)
{
    struct video_reader *reader = video_reader_new(DECODER_RECORDING_FD, bytes);
    struct video_frame frame;
    enum video_result result;
    unsigned first_track = VIDEO_TRACKS_MAX, tracks_seen = 0;
    while ((result = video_reader_next(reader, &frame)) == VIDEO_FRAME) {
        summary->frames++;
        summary->tracks += !(tracks_seen & 1U << frame.track);
        tracks_seen |= 1U << frame.track;
        if (frame.track < first_track) {
            first_track = frame.track;
            summary->start = summary->end = frame.time;
        }
        if (frame.track == first_track && frame.time + VIDEO_LAST_FRAME_TICKS > summary->end)
            summary->end = frame.time + VIDEO_LAST_FRAME_TICKS;
    }
    bool ok = result == VIDEO_END || FAIL(err, "cannot read the recording: %s", strerror(errno));
    summary->omissions = video_reader_omissions(reader);
    video_reader_free(reader);
    return ok;
}

bool video_commands_summary(char **arguments, struct error *err)
{
    struct video_summary summary = {0};
    uint64_t bytes;
    if (!text_to_number(arguments[0], VIDEO_WHOLE_FILE - 1, &bytes))
        return FAIL(err, "video-summary takes a number of bytes");
    return summarise((int64_t)bytes, &summary, err) &&
           (file_write_at(DECODER_OUTPUT_FD, &summary, sizeof summary, 0) ||
            FAIL(err, "cannot write: %s", strerror(errno)));
}
