/* Parses, formats and compares socket addresses (HOST:PORT or [IPV6]:PORT), and listens on them. */
#ifndef UTIL_NET_H
#define UTIL_NET_H

#include <netinet/in.h>
#include <sys/socket.h>

#include "util/error.h"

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

/* Returns a listening, non-blocking socket, or -1. A port of 0 becomes the one that was chosen. */
int net_listen(struct net_address *address, struct error *err);

/* An IP address alone, with no lookup of names. */
MUST_CHECK bool net_parse_host(const char *text, struct net_address *out);
struct net_text net_format_host(const struct net_address *address);
bool net_same_host(const struct net_address *a, const struct net_address *b);
bool net_is_any(const struct net_address *address); /* 0.0.0.0 or :: */

unsigned net_port(const struct net_address *address);
void net_set_port(struct net_address *address, unsigned port);

/* A CIDR block. IPv4 is held as an IPv4-mapped IPv6 address, as a listener on [::] sees it. */
struct net_network {
    struct in6_addr address;
    unsigned bits;
};

MUST_CHECK bool net_parse_network(const char *text, struct net_network *out, struct error *err);
bool net_contains(const struct net_network *network, const struct net_address *peer);

#endif
