#include "http/cookie.h"

#include <string.h>

#include "config/public_url.h"
#include "http/auth_shared_state.h"
#include "util/text.h"

static bool is_secure(const struct http_request *request)
{
    return request->tls || request->auth->settings->tls_proxy;
}

static const char *root_path(const struct http_request *request)
{
    return public_url_path(request->auth->settings->public_url);
}

/* A browser accepts the stricter prefix only for a cookie of the whole host. */
static const char *name_prefix(const struct http_request *request)
{
    return !is_secure(request) ? "" : *root_path(request) ? "__Secure-" : "__Host-";
}

/*
 * Cookies ignore ports, so the name includes ours: two services on one host must not swap tokens.
 */
static char *cookie_name(const struct http_request *request)
{
    const char *host = http_header(request, MHD_HTTP_HEADER_HOST);
    const char *colon = host ? strrchr(host, ':') : NULL;
    int digits = colon && !strchr(colon, ']') ? (int)strspn(colon + 1, "0123456789") : 0;
    return mem_format("%si3logger%.*s", name_prefix(request), digits, digits ? colon + 1 : "");
}

const char *cookie_token(const struct http_request *request)
{
    /* auth_check_request has refused any other site's Origin, so one that is present is ours. */
    bool is_safe = strcmp(request->route->method, MHD_HTTP_METHOD_GET) == 0 ||
                   http_header(request, MHD_HTTP_HEADER_ORIGIN);
    if (!is_safe || !text_starts(request->route->path, "/api/"))
        return NULL;
    char *name = cookie_name(request);
    const char *token = MHD_lookup_connection_value(request->connection, MHD_COOKIE_KIND, name);
    free(name);
    return text_is_blank(token) ? NULL : token;
}

bool http_has_cookie(const struct http_request *request)
{
    return request->users->count > 0 && cookie_token(request);
}

static void set(struct http_request *request, const char *token)
{
    char *name = cookie_name(request);
    char *cookie = mem_format("%s=%s; Path=%s/; HttpOnly; SameSite=Strict%s%s", name, token,
                              root_path(request), is_secure(request) ? "; Secure" : "",
                              *token ? "" : "; Max-Age=0");
    http_add_header(request, MHD_HTTP_HEADER_SET_COOKIE, cookie);
    free(cookie);
    free(name);
}

bool http_set_cookie(struct http_request *request)
{
    const char *header = http_header(request, MHD_HTTP_HEADER_AUTHORIZATION);
    if (!text_starts(header, "Bearer "))
        return false;
    char *token = text_trim(mem_copy(header + strlen("Bearer ")));
    bool is_known = users_find_token(request->users, token, strlen(token));
    if (is_known)
        set(request, token);
    free(token);
    return is_known;
}

void http_clear_cookie(struct http_request *request)
{
    set(request, "");
}
