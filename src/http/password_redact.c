#include "http/password_redact.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "event/parse/mtom.h"
#include "http/password_scan.h"
#include "util/charset.h"
#include "util/encoding.h"
#include "util/text.h"

enum {
    LINE_BYTES = 72
};

/* How the characters of a document lie in its bytes. */
struct layout {
    size_t width;
    size_t low_byte; /* its place in a character */
    size_t first;    /* where the first character starts */
};

struct blanking {
    enum password_scope scope;
    struct buf removed; /* one byte for each character */
};

/* Settles most requests quickly, by looking only around each W. */
static bool mentions_password(struct span text)
{
    for (const char *letter = "wW"; *letter; letter++)
        for (const char *at = text.at; (at = memchr(at, *letter, (size_t)(text.end - at))); at++)
            if (at - text.at >= 4 && text.end - at >= 4 && strncasecmp(at - 4, "password", 8) == 0)
                return true;
    return false;
}

/* One byte for each character: itself if it is ASCII, and otherwise 0x80. */
static struct span narrow(const struct buf *bytes, struct layout layout, struct buf *storage)
{
    if (layout.width == 1)
        return mime_span(buf_text(bytes), bytes->len);
    for (size_t at = layout.first; at + layout.width <= bytes->len; at += layout.width) {
        char character = bytes->data[at + layout.low_byte];
        for (size_t i = 0; i < layout.width; i++)
            if (i != layout.low_byte && bytes->data[at + i])
                character = '\x80';
        buf_putc(storage, character);
    }
    return mime_span(buf_text(storage), storage->len);
}

static bool blank_in_layout(struct blanking *blanking, struct buf *bytes, struct layout layout)
{
    struct buf storage = {0};
    struct span text = narrow(bytes, layout, &storage);
    struct password_spans found = {0};
    if (mentions_password(text))
        found = password_scan(text, blanking->scope == PASSWORD_ANYWHERE);
    struct buf kept = {0};
    size_t next = 0;
    for (size_t i = 0; i < found.count; i++) {
        struct span password = found.items[i];
        size_t start = layout.first + (size_t)(password.at - text.at) * layout.width;
        buf_add(&blanking->removed, password.at, mime_len(password));
        buf_add(&kept, bytes->data + next, start - next);
        next = password.end == text.end ? bytes->len : start + mime_len(password) * layout.width;
    }
    if (found.count) {
        buf_add(&kept, bytes->data + next, bytes->len - next);
        buf_free(bytes);
        *bytes = kept;
    }
    free(found.items);
    buf_free(&storage);
    return found.count > 0;
}

/* For an encoding that does not extend ASCII. A byte-order mark then overrides the old label. */
static bool blank_as_utf8(struct blanking *blanking, struct buf *bytes, const char *charset)
{
    struct buf text = {0};
    struct error unused;
    buf_puts(&text, "\ufeff");
    bool is_blanked =
        charset_decode(bytes->data, bytes->len, (struct charset_hints){.label = charset}, &text,
                       NULL, &unused) &&
        blank_in_layout(blanking, &text, (struct layout){.width = 1});
    buf_free(is_blanked ? bytes : &text);
    if (is_blanked)
        *bytes = text;
    return is_blanked;
}

static bool blank_document(struct blanking *blanking, struct buf *bytes, const char *charset)
{
    size_t mark_len;
    const char *detected = charset_detect(buf_text(bytes), bytes->len, &mark_len);
    size_t width = text_starts(detected, "UTF-16") ? 2 : text_starts(detected, "UTF-32") ? 4 : 1;
    struct layout layout = {width, text_ends(detected, "BE") ? width - 1 : 0, 0};
    bool is_blanked = blank_in_layout(blanking, bytes, layout);
    if (!is_blanked && !detected && charset && !text_same(charset, "UTF-8"))
        is_blanked = blank_as_utf8(blanking, bytes, charset);
    if (blanking->scope == PASSWORD_IN_MARKUP || !memchr(buf_text(bytes), '\0', bytes->len))
        return is_blanked;
    /* The start of a damaged request may not show its encoding. Shifted, BE reads as LE. */
    for (width = 1; width <= 4; width *= 2)
        for (size_t first = 0; first < width; first++)
            is_blanked |= blank_in_layout(blanking, bytes, (struct layout){width, 0, first});
    return is_blanked;
}

static void add_quoted_printable(struct buf *out, const struct buf *bytes)
{
    for (size_t i = 0, line = out->len; i < bytes->len; i++) {
        unsigned char byte = (unsigned char)bytes->data[i];
        buf_printf(out, isgraph(byte) && byte != '=' && byte != '-' ? "%c" : "=%02X", byte);
        if (out->len - line >= LINE_BYTES) {
            buf_puts(out, "=\r\n");
            line = out->len;
        }
    }
}

static void add_encoded(struct buf *out, const struct buf *bytes, enum mtom_encoding encoding)
{
    if (encoding == MTOM_BASE64)
        encoding_base64(out, buf_text(bytes), bytes->len);
    else if (encoding == MTOM_QUOTED_PRINTABLE)
        add_quoted_printable(out, bytes);
    else
        buf_add(out, buf_text(bytes), bytes->len);
}

/* The new content of a MIME part. */
struct part_edit {
    bool is_changed;
    struct buf bytes;
};

/* A password may be an xop:Include, and then it is in an attachment. */
static void empty_included_parts(const struct mtom *mtom, const struct buf *removed,
                                 struct part_edit *edits)
{
    for (const char *at = buf_text(removed); (at = strcasestr(at, "cid:"));) {
        char *url = mem_copy_n(at, strcspn(at, "\"'"));
        const struct mtom_part *part = mtom_find(mtom, url);
        if (part && part != mtom->root) {
            edits[part - mtom->parts].is_changed = true;
            buf_free(&edits[part - mtom->parts].bytes);
        }
        at += strlen(url);
        free(url);
    }
}

static bool blank_parts(struct blanking *blanking, const struct mtom *mtom, const char *charset,
                        struct buf *body)
{
    struct part_edit edits[MTOM_PARTS_MAX] = {0};
    for (size_t i = 0; i < mtom->count; i++) {
        const struct mtom_part *part = &mtom->parts[i];
        if (part != mtom->root && blanking->scope == PASSWORD_IN_MARKUP)
            continue;
        mtom_decode(part, &edits[i].bytes);
        edits[i].is_changed =
            blank_document(blanking, &edits[i].bytes, part->charset ? part->charset : charset);
    }
    empty_included_parts(mtom, &blanking->removed, edits);
    struct buf kept = {0};
    const char *next = body->data;
    for (size_t i = 0; i < mtom->count; i++) {
        if (edits[i].is_changed) {
            buf_add(&kept, next, (size_t)(mtom->parts[i].body.at - next));
            add_encoded(&kept, &edits[i].bytes, mtom->parts[i].encoding);
            next = mtom->parts[i].body.end;
        }
        buf_free(&edits[i].bytes);
    }
    if (!kept.len)
        return false;
    buf_add(&kept, next, (size_t)(body->data + body->len - next));
    buf_free(body);
    *body = kept;
    return true;
}

bool password_blank(struct buf *body, const struct context *context, enum password_scope scope)
{
    struct blanking blanking = {.scope = scope};
    struct mtom mtom;
    bool has_parts = mtom_open(&mtom, mime_span(buf_text(body), body->len), context->boundary,
                               context->start, NULL);
    bool is_blanked = has_parts && blank_parts(&blanking, &mtom, context->charset, body);
    if (!has_parts || scope == PASSWORD_ANYWHERE)
        is_blanked |= blank_document(&blanking, body, context->charset);
    mtom_close(&mtom);
    buf_free(&blanking.removed);
    return is_blanked;
}
