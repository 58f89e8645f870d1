/*
 * Receives MSRP (RFC 4975) streams, and writes their chunks to media files. All streams share one
 * TCP port and one TLS port. The server has its own threads and does its own locking. The finalizer
 * logs the messages from the file, as it does the lines of real-time text.
 */
#ifndef RECORDER_MSRP_SERVER_H
#define RECORDER_MSRP_SERVER_H

#include "event/recording_info.h"
#include "recorder/rtp/receiver.h"

struct msrp_server;
struct msrp_stream;

/* What the peer's SDP says of an m=message line. The stream copies what it needs. */
struct msrp_offer {
    bool is_secure;                   /* TCP/TLS/MSRP */
    const char *path;                 /* a=path; NULL if it has none, or if the offer is ours */
    const char *setup;                /* a=setup, of the stream or else the session; or NULL */
    const char *fingerprint;          /* a=fingerprint, likewise */
    const struct net_address *source; /* its c= line and m= port, or NULL */
};

/*
 * Ports are opened on the host of `local` when a stream first needs them. `host` is the address
 * that peers are given, and `receiver` says which peers are allowed. All must outlive the server.
 */
NEVER_NULL struct msrp_server *msrp_server_start(const struct settings *settings,
                                                 const struct net_address *local, const char *host,
                                                 const struct rtp_receiver *receiver);
void msrp_server_stop(struct msrp_server *server); /* after every stream has ended; accepts NULL */

/*
 * Returns the port for the m= line. Call it before creating the stream's file. It returns 0 if no
 * port can be opened, or if TLS is wanted and there is no certificate.
 */
unsigned msrp_server_port(struct msrp_server *server, bool is_secure, struct error *err);

/* Takes ownership of `fd`, a new MEDIA_MESSAGE file. Times are on the monotonic clock. */
NEVER_NULL struct msrp_stream *msrp_server_add(struct msrp_server *server, int fd,
                                               const struct msrp_offer *offer, int64_t began);

/* Applies a later offer, or the answer to ours. A change of `is_secure` needs a new stream. */
void msrp_server_update(struct msrp_stream *stream, const struct msrp_offer *offer);

/* Adds the a= lines of our SDP, each with CRLF, except for a=label and the direction. */
void msrp_server_describe(struct msrp_stream *stream, struct buf *out);

/* When the last request arrived, or 0. */
int64_t msrp_server_last_activity(struct msrp_stream *stream);

/*
 * These two close the stream's file, and set the outcome and counts of its recording. They return
 * what arrived and was not kept, in words, for the caller to free; or NULL if all was kept. The
 * first continues the stream in the new file `fd`, and the second frees the stream.
 */
char *msrp_server_split(struct msrp_stream *stream, int fd, int64_t began, struct recording *old);
char *msrp_server_end(struct msrp_stream *stream, struct recording *recording);

#endif
