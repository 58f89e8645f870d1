/* Feeds the samples of an audio recording to one RTSP client. */
#ifndef RECORDER_RTSP_AUDIO_SOURCE_H
#define RECORDER_RTSP_AUDIO_SOURCE_H

#include "recorder/rtsp/source.h"

extern const struct rtsp_source audio_source;

#endif
