#include "api/session_routes.h"

#include "api/event_json.h"

static void on_session(void *arg, struct http_request *request)
{
    const struct settings *settings = ((struct api *)arg)->settings;
    const struct user *user = http_caller(request);
    api_reply_json(
        request, 200,
        json_pack("{ss ss so sb so so}", "user", user->name, "role", user_role_name(user->role),
                  "agencies", event_json_strings(&user->agencies), "hasCookie",
                  http_has_cookie(request), "tiles", event_json_text(settings->console_tiles),
                  "tilesCredit", event_json_text(settings->console_tiles_credit)));
}

/* Authentication has already checked the token, and logged any refusal. */
static void on_sign_in(void *api, struct http_request *request)
{
    (void)api;
    if (http_set_cookie(request))
        api_reply_json(request, 200, json_object());
    else
        http_reply_error(request, 400, "give a user's token as a Bearer token");
}

static void on_sign_out(void *api, struct http_request *request)
{
    (void)api;
    http_clear_cookie(request);
    api_reply_json(request, 200, json_object());
}

void session_routes_add(struct api *api, struct http *http)
{
    static const struct http_route routes[] = {
        {"GET", "/api/session", FOR_READ, on_session, NULL},
        {"POST", "/api/session", FOR_READ, on_sign_in, NULL},
        {"DELETE", "/api/session", FOR_ANYONE, on_sign_out, NULL},
    };
    http_add_routes(http, routes, COUNT_OF(routes), api);
}
