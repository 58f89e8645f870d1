#include "util/net.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "util/text.h"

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

static struct in6_addr mapped(struct in_addr v4)
{
    struct in6_addr v6 = {.s6_addr = {[10] = 0xff, [11] = 0xff}};
    memcpy(&v6.s6_addr[12], &v4, sizeof v4);
    return v6;
}

static struct in6_addr host_of(const struct net_address *address)
{
    if (address->storage.ss_family == AF_INET)
        return mapped(((const struct sockaddr_in *)&address->storage)->sin_addr);
    return ((const struct sockaddr_in6 *)&address->storage)->sin6_addr;
}

bool net_contains(const struct net_network *network, const struct net_address *peer)
{
    struct in6_addr host = host_of(peer);
    for (unsigned bit = 0; bit < network->bits; bit++)
        if ((host.s6_addr[bit / 8] ^ network->address.s6_addr[bit / 8]) & 0x80U >> bit % 8)
            return false;
    return true;
}

bool net_same_host(const struct net_address *a, const struct net_address *b)
{
    struct in6_addr hosts[] = {host_of(a), host_of(b)};
    return IN6_ARE_ADDR_EQUAL(&hosts[0], &hosts[1]);
}

bool net_parse_network(const char *text, struct net_network *out, struct error *err)
{
    const char *slash = strchr(text, '/');
    char *host = mem_copy_n(text, strcspn(text, "/"));
    struct in_addr v4;
    bool is_v4 = inet_pton(AF_INET, host, &v4) == 1;
    bool ok = is_v4 || inet_pton(AF_INET6, host, &out->address) == 1;
    free(host);
    uint64_t bits = is_v4 ? 32 : 128;
    if (!ok || (slash && !text_to_number(slash + 1, bits, &bits)))
        return FAIL(err, "\"%.60s\" is not an address like 192.0.2.7 or 192.0.2.0/24", text);
    if (is_v4)
        out->address = mapped(v4);
    out->bits = (unsigned)bits + (is_v4 ? 96 : 0);
    return true;
}

bool net_parse_host(const char *text, struct net_address *out)
{
    struct addrinfo hints = {.ai_socktype = SOCK_DGRAM, .ai_flags = AI_NUMERICHOST};
    struct addrinfo *found = NULL;
    if (getaddrinfo(text, NULL, &hints, &found) != 0)
        return false;
    *out = (struct net_address){.len = found->ai_addrlen};
    memcpy(&out->storage, found->ai_addr, found->ai_addrlen);
    freeaddrinfo(found);
    return true;
}

struct net_text net_format_host(const struct net_address *address)
{
    struct net_text out = {"?"};
    getnameinfo((const struct sockaddr *)&address->storage, address->len, out.text, sizeof out.text,
                NULL, 0, NI_NUMERICHOST);
    return out;
}

bool net_is_any(const struct net_address *address)
{
    struct in6_addr host = host_of(address), any_v4 = mapped((struct in_addr){INADDR_ANY});
    return IN6_IS_ADDR_UNSPECIFIED(&host) || IN6_ARE_ADDR_EQUAL(&host, &any_v4);
}

/* Both families keep the port in the same place. */
unsigned net_port(const struct net_address *address)
{
    return ntohs(((const struct sockaddr_in *)&address->storage)->sin_port);
}

void net_set_port(struct net_address *address, unsigned port)
{
    ((struct sockaddr_in *)&address->storage)->sin_port = htons((uint16_t)port);
}
