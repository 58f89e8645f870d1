#include "base/net.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"

/* For a name with both kinds of address, IPv4 is the one that every client tries. */
static const struct addrinfo *preferred(const struct addrinfo *found)
{
    for (const struct addrinfo *at = found; at; at = at->ai_next)
        if (at->ai_family == AF_INET)
            return at;
    return found;
}

bool net_parse(const char *text, struct net_address *out, struct error *err)
{
    const char *colon = strrchr(text, ':');
    uint64_t port;
    if (!colon || colon == text || !text_to_number(colon + 1, UINT16_MAX, &port))
        return FAIL(err, "\"%.80s\" is not an address like 127.0.0.1:8911", text);
    size_t brackets = text[0] == '[' && colon[-1] == ']';
    char *host = mem_copy_n(text + brackets, (size_t)(colon - text) - 2 * brackets);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found = NULL;
    int result = getaddrinfo(host, colon + 1, &hints, &found);
    free(host);
    if (result != 0 || !found)
        return FAIL(err, "cannot resolve \"%.80s\": %s", text, gai_strerror(result));
    const struct addrinfo *chosen = preferred(found);
    *out = (struct net_address){.len = chosen->ai_addrlen};
    memcpy(&out->storage, chosen->ai_addr, chosen->ai_addrlen);
    freeaddrinfo(found);
    return true;
}

bool net_is_loopback(const struct net_address *address)
{
    const struct sockaddr_in *v4 = (const struct sockaddr_in *)&address->storage;
    const struct sockaddr_in6 *v6 = (const struct sockaddr_in6 *)&address->storage;
    if (address->storage.ss_family == AF_INET)
        return ntohl(v4->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
    return address->storage.ss_family == AF_INET6 && IN6_IS_ADDR_LOOPBACK(&v6->sin6_addr);
}

struct net_text net_format(const struct net_address *address)
{
    char host[INET6_ADDRSTRLEN] = "?";
    char port[sizeof "65535"] = "?";
    getnameinfo((const struct sockaddr *)&address->storage, address->len, host, sizeof host, port,
                sizeof port, NI_NUMERICHOST | NI_NUMERICSERV);
    struct net_text out;
    snprintf(out.text, sizeof out.text, strchr(host, ':') ? "[%s]:%s" : "%s:%s", host, port);
    return out;
}

int net_listen(struct net_address *address, struct error *err)
{
    struct sockaddr *raw = (struct sockaddr *)&address->storage;
    int on = 1;
    int fd = socket(raw->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        bind(fd, raw, address->len) == 0 && listen(fd, SOMAXCONN) == 0 &&
        getsockname(fd, raw, &address->len) == 0)
        return fd;
    const char *cause = strerror(errno);
    error_set(err, "cannot listen on %s: %s", net_format(address).text, cause);
    if (fd >= 0)
        close(fd);
    return -1;
}
