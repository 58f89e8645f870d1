#include "api/access_log_routes.h"

#include "api/event_json.h"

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

void access_log_routes_add(struct api *api, struct http *http)
{
    static const struct http_route route = {"GET", "/api/reads", FOR_ADMIN, on_reads, NULL};
    http_add_routes(http, &route, 1, api);
}
