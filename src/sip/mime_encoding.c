#include "sip/mime_encoding.h"

#include <ctype.h>
#include <string.h>

#include "util/charset.h"
#include "util/encoding.h"
#include "util/text.h"

/* An equals sign that starts no escape stays as it is. */
void mime_encoding_from_quoted_printable(struct buf *out, struct span text)
{
    while (text.at < text.end) {
        struct span line = mime_take_line(&text);
        while (line.at < line.end && isblank((unsigned char)line.end[-1]))
            line.end--;
        bool soft_break = line.at < line.end && line.end[-1] == '=';
        for (const char *at = line.at; at < line.end - soft_break; at++) {
            if (*at == '=' && line.end - at > 2 && isxdigit((unsigned char)at[1]) &&
                isxdigit((unsigned char)at[2])) {
                encoding_from_hex(buf_grow(out, 1), 1, at + 1);
                at += 2;
            } else {
                buf_putc(out, *at);
            }
        }
        if (!soft_break && text.at < text.end)
            buf_putc(out, '\n');
    }
}

static bool decode_transfer_encoding(const struct mime_entity *entity, struct buf *out,
                                     struct strlist *notes)
{
    char *encoding = mime_header(entity, "Content-Transfer-Encoding");
    bool ok = false;
    if (text_same(encoding, "quoted-printable")) {
        mime_encoding_from_quoted_printable(out, entity->body);
        ok = true;
    } else if (text_same(encoding, "base64")) {
        ok = encoding_from_base64(out, entity->body.at, mime_len(entity->body));
        if (!ok)
            strlist_note(notes, "a body that is said to be base64 is not");
    } else if (encoding && !text_ends(encoding, "bit") && !text_same(encoding, "binary")) {
        strlist_note(notes, "the transfer encoding \"%.40s\" is not known", encoding);
    }
    free(encoding);
    return ok;
}

/* UTF-16 with no zero bytes cannot be detected from its content, so add a byte-order mark. */
static void add_utf16_bom(struct buf *bytes, const char *charset)
{
    if (!text_starts(charset, "UTF-16") && !text_starts(charset, "UCS-2"))
        return;
    if (text_starts(bytes->data, "\xff\xfe") || text_starts(bytes->data, "\xfe\xff"))
        return;
    struct buf marked = {0};
    buf_puts(&marked, text_ends(charset, "LE") ? "\xff\xfe" : "\xfe\xff");
    buf_add(&marked, buf_text(bytes), bytes->len);
    buf_free(bytes);
    *bytes = marked;
}

struct span mime_encoding_decode(const struct mime_entity *entity, struct buf *storage,
                                 struct strlist *notes)
{
    struct buf bytes = {0};
    bool ok = decode_transfer_encoding(entity, &bytes, notes);
    if (ok) {
        char *type = mime_header(entity, "Content-Type");
        char *charset = charset_of_content_type(type);
        struct charset_hints hints = {.label = charset, .fallback = "ISO-8859-1"};
        struct error err;
        add_utf16_bom(&bytes, charset);
        ok = charset_decode(buf_text(&bytes), bytes.len, hints, storage, notes, &err);
        if (!ok)
            strlist_note(notes, "a body cannot be decoded: %s", err.text);
        free(charset);
        free(type);
    }
    buf_free(&bytes);
    return ok ? mime_span(buf_text(storage), storage->len) : entity->body;
}
