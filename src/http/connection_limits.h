/* Watches the server's sockets, for the limits that libmicrohttpd does not keep. */
#ifndef HTTP_CONNECTION_LIMITS_H
#define HTTP_CONNECTION_LIMITS_H

#include <stdbool.h>
#include <stdint.h>

#include "util/mem.h"

struct connection_limits;
struct socket_watch;

/* A request must arrive whole within `request_time` of the last reply, or of connecting. */
NEVER_NULL struct connection_limits *connection_limits_start(size_t limit, int64_t request_time);
void connection_limits_free(struct connection_limits *sockets); /* takes NULL */

NEVER_NULL struct socket_watch *connection_limits_add(struct connection_limits *sockets, int fd);
bool socket_is_over_limit(const struct socket_watch *watch);

/* Starts or stops the clock on the socket's request. */
void socket_set_receiving(struct socket_watch *watch, bool is_receiving);

/*
 * For a reply that goes out before the request is all in. Closing a socket that has unread bytes
 * resets it, and the client then never sees the reply; so it will be read to its end first.
 */
void socket_will_linger(struct socket_watch *watch);

/* For when libmicrohttpd is about to close the socket. */
void connection_limits_remove(struct socket_watch *watch);

#endif
