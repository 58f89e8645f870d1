/*
 * The client's blocking socket, which sends and receives whole messages. Deadlines are on the
 * monotonic clock.
 */
#ifndef CFATS_CLIENT_SOCKET_H
#define CFATS_CLIENT_SOCKET_H

#include "cfats/protocol/frame.h"
#include "cfats/protocol/message.h"
#include "util/net.h"

struct cfats_client_socket {
    int fd; /* -1 when there is no connection */
    bool is_eof;
    const struct time_zone *zone;
    struct cfats_framer framer;
};

enum cfats_receive_status {
    CFATS_RECEIVE_MESSAGE, /* perhaps an unusable one */
    CFATS_RECEIVE_TIMEOUT,
    CFATS_RECEIVE_EOF
};

/* `timeout` applies to connecting, and to each send that makes no progress. */
MUST_CHECK bool cfats_client_socket_open(struct cfats_client_socket *sock,
                                         const struct net_address *server, int64_t timeout,
                                         struct error *err);

/* Frees the bytes. A failure shows as CFATS_RECEIVE_EOF, after what the server had already sent. */
void cfats_client_socket_send(struct cfats_client_socket *sock, struct buf *bytes);

/* The caller frees the message, if there is one. */
enum cfats_receive_status cfats_client_socket_receive(struct cfats_client_socket *sock,
                                                      int64_t deadline,
                                                      struct cfats_message *message);
void cfats_client_socket_close(struct cfats_client_socket *sock);

#endif
