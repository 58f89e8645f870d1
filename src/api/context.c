#include "api/context.h"

#include "api/event_json.h"

void api_reply_json(struct http_request *request, unsigned status, json_t *json)
{
    struct buf body = {0};
    event_json_write(json, &body);
    http_reply(request, status, "application/json", &body);
}

void api_refuse_entry(struct http_request *request, enum query_result result,
                      const struct error *err)
{
    if (result == QUERY_UNKNOWN_ID)
        http_reply_error(request, 404, "no such log id");
    else if (result == QUERY_EXPIRED)
        http_reply_error(request, 410, err->text);
    else
        http_reply_error(request, result == QUERY_UNAVAILABLE ? 503 : 500, err->text);
}
