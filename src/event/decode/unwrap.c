#include "event/decode/unwrap.h"

#include <string.h>

#include "sip/mime_encoding.h"
#include "util/charset.h"
#include "util/inflate.h"
#include "util/text.h"

enum {
    INFLATED_BYTES_MAX = 1 << 20 /* in one event */
};

static struct span span_of(const struct buf *buf)
{
    return mime_span(buf_text(buf), buf->len);
}

static bool header_has(const struct body *body, const char *name, const char *word)
{
    struct span headers = body->headers;
    char *value = mime_next_header(&headers, name);
    bool has = value && strcasestr(value, word);
    free(value);
    return has;
}

static bool is_said_to_be_compressed(const struct body *body)
{
    return header_has(body, "Content-Encoding", "deflate") ||
           header_has(body, "Content-Encoding", "gzip");
}

/* The two forms that have a checksum, and so are safe to try without being told. */
static bool has_compression_header(struct span bytes)
{
    const unsigned char *at = (const unsigned char *)bytes.at;
    return inflate_is_gzip(bytes.at, mime_len(bytes)) ||
           (mime_len(bytes) > 2 && at[0] == 'x' && (at[0] << 8 | at[1]) % 31 == 0);
}

/* Replaces the bytes if it succeeds. A failure uses up the allowance too, since it costs as much.
 */
static enum inflate_result inflate_in_place(struct walk *walk, struct buf *bytes)
{
    struct buf plain = {0};
    enum inflate_result result = inflate_bytes(buf_text(bytes), bytes->len,
                                               INFLATED_BYTES_MAX - walk->unpacked_bytes, &plain);
    walk->unpacked_bytes += plain.len;
    if (result == INFLATE_DONE) {
        buf_free(bytes);
        *bytes = buf_move(&plain);
    }
    buf_free(&plain);
    return result;
}

static bool fail(const struct body *body, const char *cause)
{
    strlist_note(&body->event->notes, "a body cannot be read: %s", cause);
    return false;
}

static bool fail_to_inflate(const struct body *body, enum inflate_result result)
{
    return fail(body, result == INFLATE_TOO_LARGE ? "the event unpacks to more than 1 MiB"
                      : result == INFLATE_TRUNCATED
                          ? "its compressed data is cut short"
                          : "its compressed data is damaged; log such a body as base64");
}

static bool from_characters(const struct body *body, struct buf *bytes)
{
    return binary_from_characters(body->text, &body->scope.source, bytes);
}

/* Makes body->text from the bytes in storage. */
static bool set_content(struct body *body, bool wants_bytes, struct unwrapped *storage)
{
    struct span bytes = span_of(&storage->bytes);
    struct span headers = body->headers;
    char *type = mime_next_header(&headers, "Content-Type");
    if (wants_bytes) {
        body->text = bytes;
    } else if ((!binary_is_in(bytes) || mime_encoding_is_utf16(bytes, type)) &&
               mime_encoding_to_text(bytes, type, &storage->text, &body->event->notes)) {
        body->text = span_of(&storage->text);
    } else {
        body->scope.source = binary_to_text(bytes, &storage->text, &storage->exact);
        body->text = body->scope.source.text;
    }
    free(type);
    return true;
}

static void remove_chunks(const struct body *body, struct buf *bytes)
{
    if (header_has(body, "Transfer-Encoding", "chunked"))
        mime_encoding_remove_chunks(bytes);
}

/* The bytes are in storage. A sender may have unpacked them already, and kept the header. */
static bool unwrap_bytes(struct body *body, bool wants_bytes, struct unwrapped *storage)
{
    struct buf *bytes = &storage->bytes;
    remove_chunks(body, bytes);
    bool is_labelled = is_said_to_be_compressed(body);
    if (is_labelled || has_compression_header(span_of(bytes))) {
        enum inflate_result result = inflate_in_place(body->walk, bytes);
        if (result == INFLATE_TOO_LARGE ||
            (result != INFLATE_DONE && is_labelled && !wants_bytes && binary_is_in(span_of(bytes))))
            return fail_to_inflate(body, result);
    }
    return set_content(body, wants_bytes, storage);
}

/* A binary body that no header says how to get out of the text. */
static bool unwrap_binary(struct body *body, struct unwrapped *storage)
{
    if (binary_from_digits(body->text, &storage->bytes))
        return unwrap_bytes(body, true, storage);
    if (!from_characters(body, &storage->bytes))
        return fail(body, "some of its bytes were lost before it was logged; log it as base64");
    if (mime_len(body->headers) && !mime_contains(body->headers, "\r") &&
        mime_contains(mime_trim(body->text), "\n"))
        strlist_note(&body->event->notes,
                     "a binary body was logged with changed line ends, which may have altered it");
    return unwrap_bytes(body, true, storage);
}

static bool unwrap_compressed(struct body *body, struct unwrapped *storage)
{
    struct buf *bytes = &storage->bytes;
    bool has_bytes = binary_from_digits(body->text, bytes) || from_characters(body, bytes);
    remove_chunks(body, bytes);
    enum inflate_result result = has_bytes ? inflate_in_place(body->walk, bytes) : INFLATE_DAMAGED;
    if (result == INFLATE_DONE)
        return set_content(body, false, storage);
    if (result == INFLATE_TOO_LARGE || binary_is_not_text(body->text) ||
        mime_starts(body->text, "x\ufffd") ||
        (has_compression_header(span_of(bytes)) && binary_is_in(span_of(bytes))))
        return fail_to_inflate(body, result);
    return true; /* the sender unpacked it, and kept the header */
}

/* A proxy may drop Content-Encoding, and a logger may copy UTF-16 byte for byte. */
static bool unwrap_unlabelled(struct body *body, struct unwrapped *storage)
{
    struct span text = body->text;
    struct buf *bytes = &storage->bytes;
    if (header_has(body, "Transfer-Encoding", "chunked")) {
        buf_add(bytes, text.at, mime_len(text));
        mime_encoding_remove_chunks(bytes);
        body->text = span_of(bytes);
        return true;
    }
    bool may_be_compressed = mime_starts(text, "x") || mime_starts(text, "\x1f");
    if ((!may_be_compressed && !mime_contains(text, "\ufffd")) || !from_characters(body, bytes))
        return true;
    bool is_changed =
        has_compression_header(span_of(bytes))
            ? inflate_in_place(body->walk, bytes) == INFLATE_DONE
            : mime_encoding_is_utf16(span_of(bytes), NULL) ||
                  (header_has(body, "Content-Type", "UTF-16") && binary_is_not_text(text));
    return !is_changed || set_content(body, false, storage);
}

/* RFC 2045 forbids encoding a multipart, and some senders put their parts' header on it. */
static bool remove_transfer_encoding(const struct body *body, struct buf *bytes)
{
    if (!mime_len(body->headers) ||
        (text_starts(body->type, "multipart/") && mime_contains(body->text, "--")))
        return false;
    return mime_encoding_decode(&(struct mime_entity){body->headers, body->text}, bytes,
                                &body->event->notes);
}

bool unwrap_body(struct body *body, bool wants_bytes, struct unwrapped *storage)
{
    if (!mime_len(mime_trim(body->text)))
        return true;
    if (remove_transfer_encoding(body, &storage->bytes))
        return unwrap_bytes(body, wants_bytes, storage);
    if (wants_bytes)
        return unwrap_binary(body, storage);
    if (is_said_to_be_compressed(body))
        return unwrap_compressed(body, storage);
    return unwrap_unlabelled(body, storage);
}

void unwrap_free(struct unwrapped *storage)
{
    buf_free(&storage->bytes);
    buf_free(&storage->text);
    buf_free(&storage->exact);
}
