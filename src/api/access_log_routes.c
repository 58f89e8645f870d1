#include "api/access_log_routes.h"

#include "api/event_json.h"

struct access_log_request {
    struct http_request *request;
    enum list list;
    struct query_terms terms;
};

static bool add_log_id(void *array, const char *log_id)
{
    return json_array_append_new(array, event_json_text(log_id)) == 0;
}

static void access_log_request_free(struct access_log_request *pending)
{
    free(pending->terms.id);
    free(pending);
}

static void answer_reads(void *arg, struct db *db)
{
    struct access_log_request *pending = arg;
    struct viewer viewer = http_viewer(pending->request, "/api/reads");
    struct error err;
    json_t *log_ids = mem_check(json_array());
    enum query_result result =
        query_list(db, &viewer, pending->list, &pending->terms, add_log_id, log_ids, &err);
    if (result == QUERY_DONE)
        api_reply_json(pending->request, 200, json_pack("{sO}", "logIds", log_ids));
    else if (result == QUERY_UNKNOWN_ID)
        http_reply_error(pending->request, 404, "no such call or incident");
    else
        http_reply_error(pending->request, 503, err.text);
    json_decref(log_ids);
    access_log_request_free(pending);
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
    struct access_log_request *pending = mem_alloc(sizeof *pending);
    pending->request = request;
    pending->list = kinds[kind].list;
    pending->terms.id = mem_copy(http_argument(request, kinds[kind].name));
    if (pool_submit(((struct api *)api)->pool, answer_reads, pending, &err))
        return;
    http_reply_error(request, 503, err.text);
    access_log_request_free(pending);
}

void access_log_routes_add(struct api *api, struct http *http)
{
    static const struct http_route route = {"GET", "/api/reads", FOR_ADMIN, on_reads, NULL};
    http_add_routes(http, &route, 1, api);
}
