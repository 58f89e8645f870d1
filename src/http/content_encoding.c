#include "http/content_encoding.h"

#include <ctype.h>

#include "util/charset.h"
#include "util/text.h"

enum {
    SAMPLE_BYTES = 256
};

static const char *label_of(const struct http_request *request)
{
    return http_header(request, MHD_HTTP_HEADER_CONTENT_ENCODING);
}

bool content_encoding_is_named(const struct http_request *request)
{
    return !text_is_blank(label_of(request)) && !text_same(label_of(request), "identity");
}

/* Senders put a charset in Content-Encoding, and proxies unpack a body but leave its label. */
static bool looks_like_text(const struct buf *body)
{
    size_t mark_len;
    if (charset_detect(body->data, body->len, &mark_len))
        return true;
    for (size_t i = 0; i < body->len && i < SAMPLE_BYTES; i++)
        if ((unsigned char)body->data[i] < ' ' && !isspace((unsigned char)body->data[i]))
            return false;
    return true;
}

bool content_encoding_unpack(struct http_request *request, size_t limit)
{
    struct buf *body = &request->body;
    bool is_gzip = inflate_is_gzip(body->data, body->len);
    bool may_be_zlib = body->len && body->data[0] == 'x';
    if (request->compressed.encoding || !body->len ||
        !(is_gzip || may_be_zlib || content_encoding_is_named(request)))
        return false;
    struct buf plain = {0};
    enum inflate_result result = inflate_bytes(body->data, body->len, limit, &plain);
    if (!is_gzip && result != INFLATE_DONE && result != INFLATE_TOO_LARGE &&
        looks_like_text(body)) {
        buf_free(&plain);
        return false;
    }
    /* Only one layer is removed, and what a second one hides must not be kept as if it were read.
     */
    if (result != INFLATE_TOO_LARGE && inflate_is_gzip(plain.data, plain.len)) {
        result = INFLATE_DAMAGED;
        buf_free(&plain);
    }
    if (result == INFLATE_TOO_LARGE)
        buf_free(&plain);
    request->inflate_result = result;
    request->compressed = (struct http_compressed){
        .encoding = is_gzip                               ? "gzip"
                    : result == INFLATE_DONE || plain.len ? "deflate"
                                                          : "unknown",
        .bytes = result == INFLATE_TOO_LARGE ? (struct buf){0} : buf_move(body),
        .has_unread_bytes = result == INFLATE_DAMAGED,
    };
    buf_free(body);
    *body = plain;
    return true;
}

unsigned content_encoding_check(const struct http_request *request, size_t limit,
                                struct error *cause)
{
    if (request->inflate_result == INFLATE_DONE)
        return 0;
    const char *label = content_encoding_is_named(request) ? label_of(request) : "none";
    switch (request->inflate_result) {
    case INFLATE_TOO_LARGE:
        error_set(cause, "the request unpacks to more than limits.event_bytes, which is %zu",
                  limit);
        return MHD_HTTP_CONTENT_TOO_LARGE;
    case INFLATE_TRUNCATED:
        error_set(cause, "the compressed body is truncated (its Content-Encoding is %.40s)", label);
        return MHD_HTTP_BAD_REQUEST;
    default:
        error_set(cause,
                  "the body is not one layer of valid gzip or deflate data (its "
                  "Content-Encoding is %.40s)",
                  label);
        return MHD_HTTP_BAD_REQUEST;
    }
}

struct http_compressed *http_compressed_body(struct http_request *request)
{
    return &request->compressed;
}
