/*
 * Translates between RTSP 2.0 (RFC 7826) and GStreamer's server, which knows the Transport and
 * RTP-Info headers only in the syntax of RTSP 1.0.
 */
#ifndef RECORDER_RTSP_VERSION2_H
#define RECORDER_RTSP_VERSION2_H

#include <gst/rtsp-server/rtsp-server.h>

/* Call it before the library reads the Transport header of a SETUP. */
void version2_translate_setup(GstRTSPClient *client, GstRTSPMessage *request);

/* For the client's send-message signal. */
void version2_translate_response(GstRTSPClient *client, GstRTSPContext *context,
                                 GstRTSPMessage *response, gpointer unused);

#endif
