#include "rest/response.h"

enum {
    FLUSH_BYTES = 64 << 10
};

void rest_response_json(struct http_request *request, unsigned status, json_t *value)
{
    struct buf body = {0};
    json_write_line(mem_check(value), &body);
    http_reply(request, status, REST_RESPONSE_TYPE, &body);
}

static bool write_stream(struct rest_response *answer)
{
    bool ok = http_stream_write(answer->request, answer->json.data, answer->json.len);
    buf_truncate(&answer->json, 0);
    return ok;
}

bool rest_response_flush(struct rest_response *answer)
{
    if (answer->json.len < FLUSH_BYTES)
        return true;
    if (!answer->is_streaming)
        http_stream_begin(answer->request, REST_RESPONSE_TYPE);
    answer->is_streaming = true;
    return write_stream(answer);
}

void rest_response_end(struct rest_response *answer)
{
    buf_putc(&answer->json, '\n');
    if (answer->is_streaming) {
        write_stream(answer);
        http_stream_end(answer->request);
    } else {
        http_reply(answer->request, 200, REST_RESPONSE_TYPE, &answer->json);
    }
    buf_free(&answer->json);
}

void rest_response_fail(struct rest_response *answer, unsigned status, const char *cause)
{
    if (answer->is_streaming)
        http_stream_abort(answer->request);
    else
        http_reply_error(answer->request, status, cause);
    buf_free(&answer->json);
}
