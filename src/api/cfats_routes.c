#include "api/cfats_routes.h"

#include "api/event_json.h"
#include "linkreport/link_report.h"
#include "store/query/cfats_status.h"
#include "util/text.h"

struct operator_listing {
    const struct settings *settings;
    struct http_request *request;
    json_t *operators; /* by id */
};

static json_t *describe_time(int64_t instant)
{
    return event_json_text(instant ? timestamp_format(instant, 0).text : NULL);
}

static json_t *find_operator(struct operator_listing *listing, const char *id)
{
    size_t i;
    json_t *operator_json;
    json_array_foreach(
        listing->operators, i,
        operator_json) if (text_same(json_string_value(json_object_get(operator_json, "id")),
                                     id)) return operator_json;
    operator_json = mem_check(json_pack("{so sn ss sn sn s[]}", "id", event_json_text(id), "name",
                                        "state", "down", "lastAlive", "lastAlarm", "links"));
    json_array_append_new(listing->operators, operator_json);
    return operator_json;
}

/* A working link is never quiet for long, so a quiet one with no end record has lost its node. */
static const char *state_of(const struct settings *settings, const struct cfats_link_status *link)
{
    int64_t max_silence = link_report_max_silence(settings);
    return link->ended                                         ? "down"
           : timestamp_now() - link->last_record > max_silence ? "silent"
                                                               : "up";
}

static void add_link(void *arg, const struct cfats_link_status *link)
{
    struct operator_listing *listing = arg;
    json_t *operator_json = find_operator(listing, link->operator_id);
    const char *state = state_of(listing->settings, link);
    if (!link->ended &&
        !text_same(json_string_value(json_object_get(operator_json, "state")), "up"))
        json_object_set_new(operator_json, "state", json_string(state));
    json_object_set_new(operator_json, "lastAlive", describe_time(link->last_alive));
    json_object_set_new(operator_json, "lastAlarm", describe_time(link->last_alarm));
    json_array_append_new(
        json_object_get(operator_json, "links"),
        json_pack("{ss so so so so}", "state", state, "listener", event_json_text(link->listener),
                  "callId", event_json_text(link->call_id), "opened", describe_time(link->opened),
                  "ended", describe_time(link->ended)));
}

/* Skipped for a user who may not see the links, to whom every operator would seem to be down. */
static void add_configured(struct operator_listing *listing, const struct user *user)
{
    if (user->agencies.count && json_array_size(listing->operators) == 0)
        return;
    for (size_t i = 0; i < listing->settings->operator_count; i++) {
        const struct operator_settings *configured = &listing->settings->operators[i];
        json_object_set_new(find_operator(listing, configured->id), "name",
                            event_json_text(configured->name));
    }
}

static void answer(void *arg, struct db *db)
{
    struct operator_listing *listing = arg;
    struct viewer viewer = http_viewer(listing->request, "/api/links");
    struct error err;
    listing->operators = mem_check(json_array());
    if (cfats_status_list(db, &viewer, add_link, listing, &err) == QUERY_DONE) {
        add_configured(listing, viewer.user);
        api_reply_json(listing->request, 200, json_pack("{sO}", "operators", listing->operators));
    } else {
        http_reply_error(listing->request, 503, err.text);
    }
    json_decref(listing->operators);
    free(listing);
}

static void on_links(void *arg, struct http_request *request)
{
    const struct api *api = arg;
    struct operator_listing *listing = mem_alloc(sizeof *listing);
    struct error err;
    *listing = (struct operator_listing){.settings = api->settings, .request = request};
    if (pool_submit(api->pool, answer, listing, &err))
        return;
    http_reply_error(request, 503, err.text);
    free(listing);
}

void cfats_routes_add(struct api *api, struct http *http)
{
    static const struct http_route route = {"GET", "/api/links", FOR_READ, on_links, NULL};
    http_add_routes(http, &route, 1, api);
}
