#include "rest/response.h"

enum {
    FLUSH_BYTES = 64 << 10
};

void answer_json(struct http_request *request, unsigned status, json_t *value)
{
    struct buf body = {0};
    jsonout_write(mem_check(value), &body);
    http_reply(request, status, ANSWER_TYPE, &body);
}

static bool write_stream(struct answer *answer)
{
    bool ok = http_stream_write(answer->request, answer->json.data, answer->json.len);
    buf_truncate(&answer->json, 0);
    return ok;
}

bool answer_flush(struct answer *answer)
{
    if (answer->json.len < FLUSH_BYTES)
        return true;
    if (!answer->is_streaming)
        http_stream_begin(answer->request, ANSWER_TYPE);
    answer->is_streaming = true;
    return write_stream(answer);
}

void answer_end(struct answer *answer)
{
    buf_putc(&answer->json, '\n');
    if (answer->is_streaming) {
        write_stream(answer);
        http_stream_end(answer->request);
    } else {
        http_reply(answer->request, 200, ANSWER_TYPE, &answer->json);
    }
    buf_free(&answer->json);
}

void answer_fail(struct answer *answer, unsigned status, const char *cause)
{
    if (answer->is_streaming)
        http_stream_abort(answer->request);
    else
        http_reply_error(answer->request, status, cause);
    buf_free(&answer->json);
}
