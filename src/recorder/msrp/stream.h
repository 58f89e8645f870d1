/* The MSRP streams that are being recorded, as the server and its connections share them. */
#ifndef RECORDER_MSRP_STREAM_H
#define RECORDER_MSRP_STREAM_H

#include "recorder/msrp/track.h"
#include "util/net.h"
#include "util/thread.h"

/* A stream and a connection may each end first, so they know each other only by number. */
struct msrp_stream {
    struct msrp_server *server;
    uint64_t number;
    char session_id[MEDIA_NAME_DIGITS + 1]; /* the secret part of `path` */
    char *path;
    bool is_secure;
    struct msrp_track track;
    int64_t last_activity;
    uint64_t connection; /* the last that used it, or 0 */
    uint64_t writer;     /* the connection that is in the middle of a request, or 0 */

    /* From the peer's SDP. */
    char *peer_path, *fingerprint; /* each may be NULL */
    struct net_address source;     /* its length is 0 if there is none */
    const char *setup;             /* our role: "active", "passive" or "actpass" */
    struct net_address target;     /* where to connect; its length is 0 if we do not */
    int64_t next_attempt;
    char *unreached; /* why we have not reached the target, or NULL */
};

struct msrp_streams {
    pthread_mutex_t lock; /* never held while waiting for a peer or for a sync */
    pthread_cond_t changed;
    struct msrp_stream **items;
    size_t count;
};

/* These return NULL if there is none. */
struct msrp_stream *msrp_streams_numbered(const struct msrp_streams *streams, uint64_t number);
struct msrp_stream *msrp_streams_at(const struct msrp_streams *streams, const char *to_path);

bool msrp_streams_use(const struct msrp_streams *streams, uint64_t connection);

/* The IP address and port of a path's first URI. Names are not looked up. */
MUST_CHECK bool msrp_path_address(const char *path, struct net_address *address);

#endif
