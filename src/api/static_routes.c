#include "api/static_routes.h"

#include <string.h>

#include "util/embedded.h"
#include "util/text.h"

#define WEB_FOLDER "src/web/"

/* Trusted Types make the browser itself refuse any string that is put in the page as HTML. */
static void add_security_headers(struct http_request *request, const char *tiles)
{
    int origin_len = tiles ? (int)settings_origin_length(tiles) : 0;
    char *policy = mem_format(
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "media-src 'self'; img-src 'self' data:%s%.*s; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types default",
        tiles ? " " : "", origin_len, tiles ? tiles : "");
    http_add_header(request, "Content-Security-Policy", policy);
    http_add_header(request, "Referrer-Policy", "strict-origin");
    http_add_header(request, "Cross-Origin-Opener-Policy", "same-origin");
    free(policy);
}

static void send_file(struct http_request *request, const struct embedded_file *file)
{
    static const char *const types[][2] = {{".html", "text/html; charset=utf-8"},
                                           {".css", "text/css; charset=utf-8"},
                                           {".js", "text/javascript; charset=utf-8"},
                                           {".svg", "image/svg+xml"}};
    for (size_t i = 0; file && i < COUNT_OF(types); i++) {
        if (text_ends(file->path, types[i][0])) {
            struct buf body = {0};
            buf_add(&body, file->text, file->len);
            http_reply(request, 200, types[i][1], &body);
            return;
        }
    }
    http_reply_error(request, 404, "no such file");
}

static void on_page(void *api, struct http_request *request)
{
    add_security_headers(request, ((struct api *)api)->settings->console_tiles);
    send_file(request, embedded_find(WEB_FOLDER, "index.html"));
}

static const char *folder_of(const char *name)
{
    if (text_starts(name, "leaflet."))
        return LEAFLET_FOLDER;
    return text_starts(name, "chart.") ? CHARTJS_FOLDER : WEB_FOLDER;
}

static void on_file(void *api, struct http_request *request)
{
    const char *name = http_path_part(request);
    (void)api;
    send_file(request, embedded_find(folder_of(name), name));
}

void static_routes_add(struct api *api, struct http *http)
{
    static const struct http_route routes[] = {
        {"GET", "/", FOR_ANYONE, on_page, NULL},
        {"GET", "/console/*", FOR_ANYONE, on_file, NULL},
    };
    http_add_routes(http, routes, COUNT_OF(routes), api);
}
