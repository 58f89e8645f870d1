#include "http/csrf.h"

#include <arpa/inet.h>
#include <string.h>

#include "config/public_url.h"
#include "util/text.h"

/*
 * Returns the host of HOST, HOST:PORT or [HOST]:PORT, to be freed, or NULL if the port is invalid.
 */
static char *host_of(const char *authority)
{
    bool has_brackets = *authority == '[';
    const char *start = authority + has_brackets;
    const char *end = start + strcspn(start, has_brackets ? "]" : ":");
    const char *rest = end + (*end == ']');
    if (*rest && (*rest != ':' || rest[1 + strspn(rest + 1, "0123456789")]))
        return NULL;
    return mem_copy_n(start, (size_t)(end - start));
}

/* Names are not resolved: a foreign name that resolves to loopback is a DNS rebinding attack. */
static bool is_loopback(const char *host)
{
    struct in_addr v4;
    struct in6_addr v6;
    if (inet_pton(AF_INET, host, &v4) == 1)
        return ntohl(v4.s_addr) >> 24 == IN_LOOPBACKNET;
    if (inet_pton(AF_INET6, host, &v6) == 1)
        return IN6_IS_ADDR_LOOPBACK(&v6);
    return text_same(host, "localhost") || text_same(host, "localhost.");
}

bool csrf_is_local_host(const struct http_request *request, const char *listen)
{
    const char *header = http_header(request, "Host");
    if (text_is_blank(header))
        return true;
    char *authority = text_trim(mem_copy(header));
    char *host = host_of(authority);
    char *own = host_of(listen);
    bool answer = host && (is_loopback(host) || text_same(host, own));
    free(own);
    free(host);
    free(authority);
    return answer;
}

bool csrf_is_cross_origin(const struct http_request *request, bool is_behind_proxy)
{
    const char *site = http_header(request, "Sec-Fetch-Site");
    const char *origin = http_header(request, "Origin");
    if (site && !text_same(site, "same-origin") && !text_same(site, "none"))
        return true;
    /* A proxy may have rewritten the Host header. */
    if (!origin || (site && is_behind_proxy))
        return false;
    char *own = http_base_url(request);
    own[public_url_path(own) - own] = '\0';
    bool answer = !text_same(origin, own);
    free(own);
    return answer;
}

bool csrf_is_navigation(const struct http_request *request)
{
    return text_same(http_header(request, "Sec-Fetch-Dest"), "document") &&
           !http_header(request, "Origin");
}
