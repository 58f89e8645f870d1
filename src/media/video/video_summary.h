/* What the frames of a video recording amount to. i3decoder writes this struct. */
#ifndef MEDIA_VIDEO_VIDEO_SUMMARY_H
#define MEDIA_VIDEO_VIDEO_SUMMARY_H

#include "media/video/video_reader.h"

enum {
    /* Raise it if any file gives another MP4. A bundle states it. */
    VIDEO_DECODER_VERSION = 1
};

struct video_summary {
    int64_t frames; /* of all tracks */
    int64_t tracks;
    int64_t start, end; /* of the first track, in ticks of VIDEO_RATE */
    struct video_omissions omissions;
};

/* The decoder is not trusted, so check what it wrote before using it. */
MUST_CHECK bool video_summary_is_valid(const struct video_summary *summary);
bool video_summary_is_playable(const struct video_summary *summary);

/* Says why it cannot be played, or what its MP4 lacks, for the caller to free. Otherwise NULL. */
char *video_summary_note(const struct video_summary *summary);

#endif
