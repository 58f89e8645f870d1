/*
 * Enforces what libmicrohttpd does not: the connection limit, a deadline for each whole request,
 * and a lingering close.
 */
#ifndef HTTP_CONNECTION_LIMITS_H
#define HTTP_CONNECTION_LIMITS_H

#include <stdbool.h>
#include <stdint.h>

#include "util/mem.h"

struct connection_limits;
struct socket_watch;

/* A request must arrive whole within `request_time` of the last reply, or of connecting. */
NEVER_NULL struct connection_limits *connection_limits_start(size_t limit, int64_t request_time);
void connection_limits_free(struct connection_limits *limits); /* accepts NULL */

/*
 * Beyond the limit, a few connections are still served for addresses that hold less than an equal
 * share, so that one client cannot keep the others out. `peer` is the address with its port.
 */
NEVER_NULL struct socket_watch *connection_limits_add(struct connection_limits *limits, int fd,
                                                      const char *peer);
bool socket_is_over_limit(const struct socket_watch *watch);

/* Starts or stops the timer on the socket's request. */
void socket_set_receiving(struct socket_watch *watch, bool is_receiving);

/*
 * Call when a reply is sent before the whole request has arrived. Closing a socket that has unread
 * bytes resets it, and the client then never sees the reply, so the socket will be drained first.
 */
void socket_will_linger(struct socket_watch *watch);

/* Call when libmicrohttpd is about to close the socket. */
void connection_limits_remove(struct socket_watch *watch);

#endif
