#include "api/hold_routes.h"

#include "api/event_json.h"
#include "store/retention/hold_commands.h"
#include "util/charset.h"
#include "util/json_parse.h"

#define EXPECTED "expected JSON with callId or incidentId, and reason"

enum {
    BODY_MAX_BYTES = 64 << 10
};

/* A request to place or lift a hold, waiting for its commit. */
struct hold_request {
    struct http_request *request;
    struct hold_change change;
    json_t *response;
    bool is_lift;
};

static json_t *describe_hold(const struct record *record, const struct hold *hold)
{
    return json_pack("{so so so so ss}", "holdId", event_json_text(record->log_id),
                     hold->is_call ? "callId" : "incidentId", event_json_text(hold->id), "reason",
                     event_json_text(hold->reason), "placedBy", event_json_text(hold->actor),
                     "placed", timestamp_format(record->context.arrived, 0).text);
}

static void hold_request_free(struct hold_request *pending)
{
    hold_commands_change_free(&pending->change);
    json_decref(pending->response);
    free(pending);
}

static void on_change_written(void *arg, enum write_result result, const char *why)
{
    struct hold_request *pending = arg;
    struct error cause;
    if (result == WRITE_STORED) {
        if (!pending->is_lift)
            json_object_set_new(pending->response, "someExpired",
                                json_boolean(pending->change.is_late));
        api_reply_json(pending->request, pending->is_lift ? 200 : 201,
                       json_incref(pending->response));
    } else if (result == WRITE_REJECTED) {
        http_reply_error(pending->request, pending->change.is_unknown ? 404 : 500, why);
    } else {
        error_set(&cause, "%s%s", result == WRITE_UNKNOWN ? "it may or may not be stored: " : "",
                  why);
        http_reply_error(pending->request, 503, cause.text);
    }
    hold_request_free(pending);
}

static bool decode_body(struct http_request *request, struct buf *text, struct error *err)
{
    const struct buf *body = http_body(request);
    if (body->len > BODY_MAX_BYTES)
        return FAIL(err, "the request is larger than the limit of %d bytes", BODY_MAX_BYTES);
    char *label = charset_of_content_type(http_header(request, "Content-Type"));
    bool ok = charset_decode(body->data, body->len, (struct charset_hints){.label = label}, text,
                             NULL, err);
    free(label);
    return ok;
}

static bool read_hold(struct http_request *request, json_t **json, struct hold *hold,
                      struct error *err)
{
    struct buf text = {0};
    const char *call_id = NULL;
    const char *incident_id = NULL;
    json_error_t problem;
    bool is_text = decode_body(request, &text, err);
    if (is_text)
        *json = json_parse_strict(buf_text(&text), text.len, JSON_PARSE_VALUES_MAX, err);
    buf_free(&text);
    if (!is_text)
        return false;
    if (!*json)
        return FAIL(err, EXPECTED ": %s", err->text);
    if (json_unpack_ex(*json, &problem, JSON_STRICT, "{s?s s?s s?s}", "callId", &call_id,
                       "incidentId", &incident_id, "reason", &hold->reason) != 0)
        return FAIL(err, EXPECTED ": %s", problem.text);
    hold->is_call = call_id != NULL;
    hold->id = call_id ? call_id : incident_id;
    return !call_id != !incident_id || FAIL(err, "give one of callId and incidentId");
}

static void submit(const struct api *api, struct hold_request *pending)
{
    writer_submit_if(api->writer, &pending->change.group, pending->change.condition,
                     on_change_written, pending);
}

static void refuse(struct hold_request *pending, const struct error *err)
{
    http_reply_error(pending->request, 400, err->text);
    hold_request_free(pending);
}

static void on_place(void *arg, struct http_request *request)
{
    const struct api *api = arg;
    struct hold_request *pending = mem_alloc(sizeof *pending);
    struct hold hold = {.actor = http_caller(request)->name};
    struct error err;
    json_t *json = NULL;
    pending->request = request;
    if (read_hold(request, &json, &hold, &err) &&
        hold_commands_place(ledger_store_signer(api->ledger), &hold, &pending->change, &err)) {
        pending->response = describe_hold(&pending->change.group.entries->record, &hold);
        submit(api, pending);
    } else {
        refuse(pending, &err);
    }
    json_decref(json);
}

static void on_lift(void *arg, struct http_request *request)
{
    const struct api *api = arg;
    struct hold_request *pending = mem_alloc(sizeof *pending);
    struct error err;
    *pending = (struct hold_request){.request = request, .is_lift = true};
    if (hold_commands_lift(ledger_store_signer(api->ledger), http_path_part(request),
                           http_argument(request, "reason"), http_caller(request)->name,
                           &pending->change, &err)) {
        pending->response = json_pack("{ss}", "logId", pending->change.log_id);
        submit(api, pending);
    } else {
        refuse(pending, &err);
    }
}

static void add_hold(void *array, const struct record *record, const struct hold *hold)
{
    json_array_append_new(array, describe_hold(record, hold));
}

static void answer_list(void *request, struct db *db)
{
    struct error err;
    json_t *array = mem_check(json_array());
    enum query_result result = hold_commands_list(db, add_hold, array, &err);
    if (result == QUERY_DONE)
        api_reply_json(request, 200, json_pack("{sO}", "holds", array));
    else
        http_reply_error(request, result == QUERY_UNAVAILABLE ? 503 : 500, err.text);
    json_decref(array);
}

static void on_list(void *api, struct http_request *request)
{
    struct error err;
    if (!pool_submit(((struct api *)api)->pool, answer_list, request, &err))
        http_reply_error(request, 503, err.text);
}

void hold_routes_add(struct api *api, struct http *http)
{
    static const struct http_route routes[] = {
        {"GET", "/api/holds", FOR_ADMIN, on_list, NULL},
        {"POST", "/api/holds", FOR_ADMIN, on_place, NULL},
        {"DELETE", "/api/holds/*", FOR_ADMIN, on_lift, NULL},
    };
    http_add_routes(http, routes, COUNT_OF(routes), api);
}
