/* Reads a video recording as H.264 frames, placed in time. See docs/reference/video.md. */
#ifndef MEDIA_VIDEO_VIDEO_READER_H
#define MEDIA_VIDEO_VIDEO_READER_H

#include "media/packet_file.h"

enum {
    VIDEO_RATE = 90000, /* every time here is in these ticks, from the recording's start */
    VIDEO_TRACKS_MAX = 4,
    VIDEO_LAST_FRAME_TICKS = VIDEO_RATE / 25, /* RTP does not say how long a frame is shown */
};

#define VIDEO_WHOLE_FILE INT64_MAX

struct video_frame {
    const uint8_t *bytes; /* with start codes; they last until the reader's next call */
    size_t len;
    size_t set_bytes; /* how many of them, at the front, are parameter sets */
    int64_t time;     /* when it is shown; frames come in the order of decoding */
    unsigned track;   /* 0, unless another source was sending at the same time */
    bool is_key;      /* true of the first frame of each track */
};

/* What the frames so far leave out. */
struct video_omissions {
    int64_t lost_packets;
    int64_t skipped_frames, skipped_packets;
    int64_t other_packets;
    char other_codec[32]; /* of the first of those; printable ASCII */
};

struct video_reader;

/*
 * Reads the first `file_bytes` of the file. With VIDEO_WHOLE_FILE it follows a growing file. `fd`
 * stays the caller's.
 */
NEVER_NULL struct video_reader *video_reader_new(int fd, int64_t file_bytes);
void video_reader_free(struct video_reader *reader);

enum video_result {
    VIDEO_FRAME,
    VIDEO_NOT_YET, /* the file is growing */
    VIDEO_END,
    VIDEO_FAILED, /* errno says why */
};

enum video_result video_reader_next(struct video_reader *reader, struct video_frame *frame);

/*
 * Moves to the last key frame of track 0 at or before `time`, or else to its first. Returns that
 * frame's time, or -1 if there is none.
 */
int64_t video_reader_seek(struct video_reader *reader, int64_t time);

struct video_omissions video_reader_omissions(const struct video_reader *reader);

#endif
