/* Feeds a recording to one RTSP client. There is a source for each kind that can be played. */
#ifndef RECORDER_RTSP_SOURCE_H
#define RECORDER_RTSP_SOURCE_H

#include <gst/app/gstappsrc.h>
#include <gst/rtsp-server/rtsp-server.h>

#include "media/file.h"
#include "util/timestamp.h"

/*
 * The delay between the last packet and the RTCP BYE. If they come together, ffmpeg over UDP may
 * drop that packet, and the jitter buffer of GStreamer 1.22 may wait for ever.
 */
#define SOURCE_LINGER (300 * MILLISECOND)

struct rtsp_source {
    enum media_kind kind;
    const char *pipeline; /* it starts with an appsrc named "file" */
    bool (*is_playable)(int fd);
    void (*attach)(GstRTSPMedia *media, GstAppSrc *file, int fd); /* takes `fd`, which may be -1 */
};

#endif
