#include "api/routes.h"

#include "api/cfats_routes.h"
#include "api/event_json.h"
#include "api/hold_routes.h"
#include "api/proof_routes.h"
#include "api/search_routes.h"
#include "api/session_routes.h"
#include "api/static_routes.h"
#include "api/timeline_routes.h"
#include "store/query/query.h"

/* A request that waits for the writer or the pool. */
struct event_request {
    const struct api *api;
    struct http_request *request;
    bool wants_original;
};

static struct event_request *call_new(const struct api *api, struct http_request *request)
{
    struct event_request *call = mem_alloc(sizeof *call);
    call->api = api;
    call->request = request;
    return call;
}

/* While the database is away, the last checkpoint that this node saw is still a true one. */
static void answer_checkpoint(void *arg, enum write_result result, const char *why)
{
    struct event_request *call = arg;
    struct buf body = {0};
    char *note = ledger_store_checkpoint(call->api->ledger);
    (void)result;
    (void)why;
    buf_puts(&body, note);
    http_reply(call->request, 200, "text/plain; charset=utf-8", &body);
    free(note);
    free(call);
}

static void on_checkpoint(void *api, struct http_request *request)
{
    writer_submit(((struct api *)api)->writer, &(struct group){0}, answer_checkpoint,
                  call_new(api, request));
}

static void answer_event(void *arg, struct db *db)
{
    struct event_request *call = arg;
    struct entry entry;
    struct error err;
    int64_t seq;
    struct viewer viewer = http_viewer(
        call->request, call->wants_original ? "/api/events/*/original" : "/api/events/*");
    enum query_result result =
        query_entry(db, &viewer, http_path_part(call->request), &entry, &seq, &err);
    if (result != QUERY_DONE)
        api_refuse_entry(call->request, result, &err);
    else if (call->wants_original)
        http_reply(call->request, 200, "application/octet-stream", &entry.record.bytes);
    else
        api_reply_json(call->request, 200, event_json_of_entry(&entry, seq));
    entry_free(&entry);
    free(call);
}

static void fetch_event(const struct api *api, struct http_request *request, bool wants_original)
{
    struct event_request *call = call_new(api, request);
    struct error err;
    call->wants_original = wants_original;
    if (pool_submit(api->pool, answer_event, call, &err))
        return;
    http_reply_error(request, 503, err.text);
    free(call);
}

static void on_event(void *api, struct http_request *request)
{
    fetch_event(api, request, false);
}

static void on_original(void *api, struct http_request *request)
{
    fetch_event(api, request, true);
}

struct search {
    struct http_request *request;
    enum list list;
    struct query_terms terms;
};

static bool add_log_id(void *array, const char *log_id)
{
    return json_array_append_new(array, event_json_text(log_id)) == 0;
}

static void search_free(struct search *search)
{
    free(search->terms.id);
    free(search);
}

static void answer_reads(void *arg, struct db *db)
{
    struct search *search = arg;
    struct viewer viewer = http_viewer(search->request, "/api/reads");
    struct error err;
    json_t *log_ids = mem_check(json_array());
    enum query_result result =
        query_list(db, &viewer, search->list, &search->terms, add_log_id, log_ids, &err);
    if (result == QUERY_DONE)
        api_reply_json(search->request, 200, json_pack("{sO}", "logIds", log_ids));
    else if (result == QUERY_UNKNOWN_ID)
        http_reply_error(search->request, 404, "no such call or incident");
    else
        http_reply_error(search->request, 503, err.text);
    json_decref(log_ids);
    search_free(search);
}

static void on_reads(void *api, struct http_request *request)
{
    static const struct {
        const char *name;
        enum list list;
    } kinds[] = {{"callId", LIST_READS_OF_CALL},
                 {"incidentId", LIST_READS_OF_INCIDENT},
                 {"operator", LIST_READS_OF_OPERATOR}};
    struct error err;
    size_t kind = 0;
    int given = 0;
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (http_argument(request, kinds[i].name) && given++ == 0)
            kind = i;
    if (given != 1) {
        http_reply_error(request, 400, "give one of callId, incidentId and operator");
        return;
    }
    struct search *search = mem_alloc(sizeof *search);
    search->request = request;
    search->list = kinds[kind].list;
    search->terms.id = mem_copy(http_argument(request, kinds[kind].name));
    if (pool_submit(((struct api *)api)->pool, answer_reads, search, &err))
        return;
    http_reply_error(request, 503, err.text);
    search_free(search);
}

void api_add_routes(struct api *api, struct http *http)
{
    static const struct http_route routes[] = {
        {"GET", "/api/checkpoint", FOR_ANYONE, on_checkpoint, NULL},
        {"GET", "/api/events/*/original", FOR_READ, on_original, NULL},
        {"GET", "/api/events/*", FOR_READ, on_event, NULL},
        {"GET", "/api/reads", FOR_ADMIN, on_reads, NULL},
    };
    proof_routes_add(api, http); /* first, since the * of an event would take /proof too */
    hold_routes_add(api, http);
    cfats_routes_add(api, http);
    static_routes_add(api, http);
    search_routes_add(api, http);
    session_routes_add(api, http);
    timeline_routes_add(api, http);
    http_add_routes(http, routes, COUNT_OF(routes), api);
}
