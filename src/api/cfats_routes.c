#include "api/cfats_routes.h"

#include "api/event_json.h"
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

static json_t *find_operator(struct operator_listing *survey, const char *id)
{
    size_t i;
    json_t *one;
    json_array_foreach(
        survey->operators, i,
        one) if (text_same(json_string_value(json_object_get(one, "id")), id)) return one;
    one = mem_check(json_pack("{so sn ss sn sn s[]}", "id", event_json_text(id), "name", "state",
                              "down", "lastAlive", "lastAlarm", "links"));
    json_array_append_new(survey->operators, one);
    return one;
}

/* A working link is never quiet for long. One that is, and has no end, has lost its node. */
static const char *state_of(const struct settings *settings, const struct cfats_link_status *facts)
{
    int64_t patience = 2 * (settings->cfats_alive + settings->cfats_operator_timeout);
    return facts->ended                                      ? "down"
           : timestamp_now() - facts->last_record > patience ? "silent"
                                                             : "up";
}

static void add_link(void *arg, const struct cfats_link_status *facts)
{
    struct operator_listing *survey = arg;
    json_t *one = find_operator(survey, facts->operator_id);
    const char *state = state_of(survey->settings, facts);
    if (!facts->ended && !text_same(json_string_value(json_object_get(one, "state")), "up"))
        json_object_set_new(one, "state", json_string(state));
    json_object_set_new(one, "lastAlive", describe_time(facts->last_alive));
    json_object_set_new(one, "lastAlarm", describe_time(facts->last_alarm));
    json_array_append_new(
        json_object_get(one, "links"),
        json_pack("{ss so so so so}", "state", state, "listener", event_json_text(facts->listener),
                  "callId", event_json_text(facts->call_id), "opened", describe_time(facts->opened),
                  "ended", describe_time(facts->ended)));
}

/* To a reader who may not see the links, every operator would seem to be down. */
static void add_configured(struct operator_listing *survey, const struct user *user)
{
    if (user->agencies.count && json_array_size(survey->operators) == 0)
        return;
    for (size_t i = 0; i < survey->settings->operator_count; i++) {
        const struct operator_settings *known = &survey->settings->operators[i];
        json_object_set_new(find_operator(survey, known->id), "name", event_json_text(known->name));
    }
}

static void answer(void *arg, struct db *db)
{
    struct operator_listing *survey = arg;
    struct viewer viewer = http_viewer(survey->request, "/api/links");
    struct error err;
    survey->operators = mem_check(json_array());
    if (cfats_status_list(db, &viewer, add_link, survey, &err) == QUERY_DONE) {
        add_configured(survey, viewer.user);
        api_reply_json(survey->request, 200, json_pack("{sO}", "operators", survey->operators));
    } else {
        http_reply_error(survey->request, 503, err.text);
    }
    json_decref(survey->operators);
    free(survey);
}

static void on_links(void *arg, struct http_request *request)
{
    const struct api *api = arg;
    struct operator_listing *survey = mem_alloc(sizeof *survey);
    struct error err;
    *survey = (struct operator_listing){.settings = api->settings, .request = request};
    if (pool_submit(api->pool, answer, survey, &err))
        return;
    http_reply_error(request, 503, err.text);
    free(survey);
}

void cfats_routes_add(struct api *api, struct http *http)
{
    static const struct http_route route = {"GET", "/api/links", FOR_READ, on_links, NULL};
    http_add_routes(http, &route, 1, api);
}
