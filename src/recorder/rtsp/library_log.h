/* Sends what GLib and GStreamer print to the program's log, without any playback address. */
#ifndef RECORDER_RTSP_LIBRARY_LOG_H
#define RECORDER_RTSP_LIBRARY_LOG_H

void library_log_init(void); /* once, before gst_init */

#endif
