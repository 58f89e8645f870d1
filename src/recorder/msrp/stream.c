#include "recorder/msrp/stream.h"

#include <string.h>

struct msrp_stream *msrp_streams_numbered(const struct msrp_streams *streams, uint64_t number)
{
    for (size_t i = 0; i < streams->count; i++)
        if (streams->items[i]->number == number)
            return streams->items[i];
    return NULL;
}

/* Only the session id is compared, since a middlebox may change the address (RFC 6714). */
struct msrp_stream *msrp_streams_at(const struct msrp_streams *streams, const char *to_path)
{
    const char *slash = to_path ? strrchr(to_path, '/') : NULL;
    if (!slash || strcspn(slash + 1, "; \t") != MEDIA_NAME_DIGITS)
        return NULL;
    for (size_t i = 0; i < streams->count; i++)
        if (memcmp(streams->items[i]->session_id, slash + 1, MEDIA_NAME_DIGITS) == 0)
            return streams->items[i];
    return NULL;
}

bool msrp_streams_use(const struct msrp_streams *streams, uint64_t connection)
{
    for (size_t i = 0; i < streams->count; i++)
        if (streams->items[i]->connection == connection)
            return true;
    return false;
}

bool msrp_path_address(const char *path, struct net_address *address)
{
    const char *slashes = strstr(path, "://");
    if (!slashes)
        return false;
    char *authority = mem_copy_n(slashes + 3, strcspn(slashes + 3, "/; \t"));
    char *user_end = strrchr(authority, '@'), *host = user_end ? user_end + 1 : authority;
    char *colon = strrchr(host, ':');
    unsigned long port = colon ? strtoul(colon + 1, NULL, 10) : 0;
    if (colon)
        *colon = '\0';
    host += *host == '[';
    host[strcspn(host, "]")] = '\0';
    bool ok = port && port <= UINT16_MAX && net_parse_host(host, address);
    if (ok)
        net_set_port(address, (unsigned)port);
    free(authority);
    return ok;
}
