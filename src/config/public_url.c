#include "config/public_url.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <curl/curl.h>
#include <string.h>

#include "util/mem.h"
#include "util/text.h"

#define ALLOWED "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._~%:/[]"

/* Drops a default port and dot segments. Returns NULL if it is no URL. */
static char *normalized(const char *text)
{
    CURLU *parts = mem_check(curl_url());
    char *written = NULL;
    if (curl_url_set(parts, CURLUPART_URL, text, 0) == CURLUE_OK)
        curl_url_get(parts, CURLUPART_URL, &written, CURLU_NO_DEFAULT_PORT);
    char *url = written ? mem_copy(written) : NULL;
    curl_free(written);
    curl_url_cleanup(parts);
    return url;
}

static bool is_loopback(const char *url)
{
    const char *start = strchr(url, '/') + 2;
    char *host = mem_copy_n(start, strcspn(start, ":/"));
    struct in_addr v4;
    bool answer = text_same(host, "localhost") || text_starts(start, "[::1]") ||
                  (inet_pton(AF_INET, host, &v4) == 1 && ntohl(v4.s_addr) >> 24 == IN_LOOPBACKNET);
    free(host);
    return answer;
}

char *public_url_parse(const char *text, struct error *err)
{
    bool is_http = text_starts(text, "http://") || text_starts(text, "https://");
    bool is_plain = is_http && !text[strspn(text, ALLOWED)] && !strstr(text, ":///");
    char *url = is_plain ? normalized(text) : NULL;
    if (!url) {
        error_set(err,
                  "\"%.60s\" is not like https://psap.example/logger, in ASCII and with no "
                  "user, query or fragment",
                  text);
        return NULL;
    }
    if (text_starts(url, "http://") && !is_loopback(url)) {
        error_set(err, "beyond loopback, the address must start with https://");
        free(url);
        return NULL;
    }
    const char *path = public_url_path(url);
    for (char *at = url; at < path; at++)
        *at = (char)tolower((unsigned char)*at);
    for (char *end = url + strlen(url); end > path && end[-1] == '/';)
        *--end = '\0';
    return url;
}

const char *public_url_path(const char *url)
{
    const char *host = url ? strchr(url, '/') + 2 : "";
    return host + strcspn(host, "/");
}
