#include "api/event_routes.h"

#include "api/event_json.h"

/* A request that waits for the query pool. */
struct event_request {
    const struct api *api;
    struct http_request *request;
    bool wants_original;
};

static struct event_request *event_request_new(const struct api *api, struct http_request *request)
{
    struct event_request *pending = mem_alloc(sizeof *pending);
    pending->api = api;
    pending->request = request;
    return pending;
}

static void answer_event(void *arg, struct db *db)
{
    struct event_request *pending = arg;
    struct entry entry;
    struct error err;
    int64_t seq;
    struct viewer viewer = http_viewer(
        pending->request, pending->wants_original ? "/api/events/*/original" : "/api/events/*");
    enum query_result result =
        query_entry(db, &viewer, http_path_part(pending->request), &entry, &seq, &err);
    if (result != QUERY_DONE)
        api_refuse_entry(pending->request, result, &err);
    else if (pending->wants_original)
        http_reply(pending->request, 200, "application/octet-stream", &entry.record.bytes);
    else
        api_reply_json(pending->request, 200, event_json_of_entry(&entry, seq));
    entry_free(&entry);
    free(pending);
}

static void fetch_event(const struct api *api, struct http_request *request, bool wants_original)
{
    struct event_request *pending = event_request_new(api, request);
    struct error err;
    pending->wants_original = wants_original;
    if (pool_submit(api->pool, answer_event, pending, &err))
        return;
    http_reply_error(request, 503, err.text);
    free(pending);
}

static void on_event(void *api, struct http_request *request)
{
    fetch_event(api, request, false);
}

static void on_original(void *api, struct http_request *request)
{
    fetch_event(api, request, true);
}

void event_routes_add(struct api *api, struct http *http)
{
    static const struct http_route routes[] = {
        {"GET", "/api/events/*/original", FOR_READ, on_original, NULL},
        {"GET", "/api/events/*", FOR_READ, on_event, NULL},
    };
    http_add_routes(http, routes, COUNT_OF(routes), api);
}
