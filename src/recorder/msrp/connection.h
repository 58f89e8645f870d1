/*
 * Serves one MSRP connection, on a thread of its own, so that a slow peer or a slow sync delays no
 * other. It passes each request to its stream, and replies once the request is on disk.
 */
#ifndef RECORDER_MSRP_CONNECTION_H
#define RECORDER_MSRP_CONNECTION_H

#include "recorder/msrp/link.h"
#include "recorder/msrp/stream.h"

struct msrp_connection;

struct msrp_connection_setup {
    struct msrp_streams *streams;
    uint64_t number;
    int fd;       /* the connection takes ownership */
    SSL_CTX *tls; /* or NULL */
    struct net_address peer;
    uint64_t opener; /* the stream for which we connect to the peer; 0 if the peer connected */
};

/* Hold the streams' lock for all of these but the last. */
NEVER_NULL struct msrp_connection *msrp_connection_start(const struct msrp_connection_setup *setup);
uint64_t msrp_connection_number(const struct msrp_connection *connection);

/* Whether bytes have arrived that it is about to pass to the streams. */
bool msrp_connection_has_input(const struct msrp_connection *connection);

/* Whether it has stopped reading until the peer reads its replies. */
bool msrp_connection_is_paused(const struct msrp_connection *connection);

void msrp_connection_stop(struct msrp_connection *connection); /* does not wait */
bool msrp_connection_has_ended(const struct msrp_connection *connection);
void msrp_connection_free(struct msrp_connection *connection); /* waits for it to end */

#endif
