/* Plays recordings over RTSP 2.0 and 1.0, on its own thread. No other module uses GStreamer. */
#ifndef RECORDER_RTSP_SERVER_H
#define RECORDER_RTSP_SERVER_H

#include "util/net.h"

struct rtsp_server;

MUST_CHECK bool rtsp_server_init(struct error *err); /* once, before any thread starts */

/* If the port in `address` is 0, it is set to the port that was bound. */
struct rtsp_server *rtsp_server_start(const char *data_dir, struct net_address *address,
                                      struct error *err);
void rtsp_server_stop(struct rtsp_server *server);

#endif
