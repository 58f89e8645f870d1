/* A document or a message in base64 that nothing labels as such, known by how it starts. */
#include "event/decode/decoder.h"
#include "util/encoding.h"

#include <string.h>

enum {
    DIGITS_MIN = 24
};

static bool starts_as_document(const struct body *body)
{
    /* XML, JSON, a byte-order mark, gzip, INVITE, MESSAGE, SIP/2 and HTTP/1 */
    static const char *const starts[] = {"PD94", "PE",       "PF",       "PG",       "PH",
                                         "eyJ",  "ewo",      "ew0",      "W3si",     "77u/",
                                         "H4sI", "SU5WSVRF", "TUVTU0FH", "U0lQLzIu", "SFRUUC8x"};
    for (size_t i = 0; mime_len(body->text) >= DIGITS_MIN && i < COUNT_OF(starts); i++)
        if (*body->text.at == *starts[i] &&
            memcmp(body->text.at, starts[i], strlen(starts[i])) == 0)
            return true;
    return false;
}

/* An id or a phrase may start in the same way, so the result must look like a document too. */
static bool read_base64(struct body *body)
{
    struct buf bytes = {0}, text = {0}, exact = {0};
    if (!encoding_from_base64(&bytes, body->text.at, mime_len(body->text))) {
        buf_free(&bytes);
        return false;
    }
    struct body outer = *body;
    outer.scope.source = binary_to_text(mime_span(buf_text(&bytes), bytes.len), &text, &exact);
    struct span inner = outer.scope.source.text;
    bool is_document = *body->text.at != 'P' || mime_looks_like_xml(inner);
    if (is_document)
        body_walk_text(&outer, body->type, inner);
    buf_free(&bytes);
    buf_free(&text);
    buf_free(&exact);
    return is_document;
}

const struct decoder base64_decoder = {.is_text = starts_as_document, .read = read_base64};
