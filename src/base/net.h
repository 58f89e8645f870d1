/* Socket addresses, written HOST:PORT or [IPV6]:PORT. */
#ifndef BASE_NET_H
#define BASE_NET_H

#include <netinet/in.h>
#include <sys/socket.h>

#include "base/error.h"

struct net_address {
    struct sockaddr_storage storage;
    socklen_t len;
};

struct net_text {
    char text[INET6_ADDRSTRLEN + sizeof "[]:65535"];
};

MUST_CHECK bool net_parse(const char *text, struct net_address *out, struct error *err);
bool net_is_loopback(const struct net_address *address);
struct net_text net_format(const struct net_address *address);

/* Gives a listening, non-blocking socket, or -1. A port of 0 becomes the one that was chosen. */
int net_listen(struct net_address *address, struct error *err);

#endif
