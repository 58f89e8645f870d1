/* Feeds the frames of a video recording to one RTSP client. */
#ifndef RECORDER_RTSP_VIDEO_SOURCE_H
#define RECORDER_RTSP_VIDEO_SOURCE_H

#include "recorder/rtsp/source.h"

extern const struct rtsp_source video_source;

/*
 * Moves the start of a PLAY's range to a key frame. Returns false if the range ends before that.
 * Does nothing for other media.
 */
MUST_CHECK bool video_source_adjust_range(GstRTSPMedia *media, GstRTSPTimeRange *range);

#endif
