/* HTTP range requests (RFC 9110, section 14). */
#include <inttypes.h>
#include <string.h>

#include "http/request.h"
#include "util/text.h"

/* A number too large for any body is clamped to INT64_MAX. */
static bool read_position(const char *text, uint64_t *position)
{
    if (!text_to_number(text, INT64_MAX, position))
        *position = INT64_MAX;
    return *text && !text[strspn(text, "0123456789")];
}

/* Returns false for anything but a single byte range. A server may ignore other ranges. */
static bool read_range(const char *header, uint64_t size, uint64_t *first, uint64_t *end)
{
    if (!text_starts(header, "bytes="))
        return false;
    char *from = text_trim(mem_copy(header + strlen("bytes=")));
    char *to = strchr(from, '-');
    uint64_t last = INT64_MAX;
    if (to)
        *to++ = '\0';
    bool ok = to && (*from ? read_position(from, first) &&
                                 (!*to || (read_position(to, &last) && last >= *first))
                           : read_position(to, &last));
    *end = *from && last < size ? last + 1 : size;
    if (!*from)
        *first = last < size ? size - last : 0;
    free(from);
    return ok;
}

void http_keep_range(struct http_request *request)
{
    if (request->range)
        return;
    /* No validator is ever sent, so If-Range can never match. */
    const char *range = http_header(request, MHD_HTTP_HEADER_RANGE);
    request->range =
        mem_copy(range && !http_header(request, MHD_HTTP_HEADER_IF_RANGE) ? range : "");
}

void http_reply_source(struct http_request *request, const char *type, struct http_source source)
{
    uint64_t first = 0;
    uint64_t end = 0;
    http_keep_range(request);
    bool is_part = read_range(request->range, source.size, &first, &end);
    char *range = first < source.size ? mem_format("bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64, first,
                                                   end - 1, source.size)
                                      : mem_format("bytes */%" PRIu64, source.size);
    http_add_header(request, MHD_HTTP_HEADER_ACCEPT_RANGES, "bytes");
    if (is_part)
        http_add_header(request, MHD_HTTP_HEADER_CONTENT_RANGE, range);
    free(range);
    if (is_part && first >= source.size) {
        source.close(source.arg);
        http_reply_error(request, MHD_HTTP_RANGE_NOT_SATISFIABLE, "the range is past the end");
        return;
    }
    request->source = source;
    request->source_first = is_part ? first : 0;
    request->source_length = is_part ? end - first : source.size;
    http_reply(request, is_part ? MHD_HTTP_PARTIAL_CONTENT : MHD_HTTP_OK, type, &(struct buf){0});
}
