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

bool mime_encoding_decode(const struct mime_entity *entity, struct buf *out, struct strlist *notes)
{
    char *encoding = mime_header(entity, "Content-Transfer-Encoding");
    char *coding = mime_header(entity, "Content-Encoding"); /* senders confuse the two */
    bool ok = false;
    if (text_same(encoding, "quoted-printable")) {
        mime_encoding_from_quoted_printable(out, entity->body);
        ok = true;
    } else if (text_same(encoding, "base64") || text_same(coding, "base64")) {
        ok = encoding_from_base64(out, entity->body.at, mime_len(entity->body));
        if (!ok)
            strlist_note(notes, "a body that is said to be base64 is not");
    } else if (encoding && !text_ends(encoding, "bit") && !text_same(encoding, "binary")) {
        strlist_note(notes, "the transfer encoding \"%.40s\" is not known", encoding);
    }
    free(encoding);
    free(coding);
    return ok;
}

static bool names_utf16(const char *charset)
{
    return text_starts(charset, "UTF-16") || text_starts(charset, "UCS-2");
}

bool mime_encoding_is_utf16(struct span bytes, const char *content_type)
{
    size_t mark_len;
    char *charset = charset_of_content_type(content_type);
    bool is = names_utf16(charset) ||
              text_starts(charset_detect(bytes.at, mime_len(bytes), &mark_len), "UTF-16");
    free(charset);
    return is;
}

bool mime_encoding_to_text(struct span bytes, const char *content_type, struct buf *out,
                           struct strlist *notes)
{
    char *charset = charset_of_content_type(content_type);
    struct charset_hints hints = {.label = charset, .fallback = "ISO-8859-1"};
    struct buf marked = {0};
    struct error err;
    /* UTF-16 with no zero bytes cannot be detected from its content, so add a byte-order mark. */
    if (names_utf16(charset) && !mime_starts(bytes, "\xff\xfe") && !mime_starts(bytes, "\xfe\xff"))
        buf_puts(&marked, text_ends(charset, "LE") ? "\xff\xfe" : "\xfe\xff");
    buf_add(&marked, bytes.at, mime_len(bytes));
    bool ok = charset_decode(buf_text(&marked), marked.len, hints, out, notes, &err);
    if (!ok)
        strlist_note(notes, "a body cannot be decoded: %s", err.text);
    buf_free(&marked);
    free(charset);
    return ok;
}

static bool take_chunk(struct span *rest, struct span *chunk)
{
    struct span line = mime_take_line(rest);
    if (!mime_len(line) || !isxdigit((unsigned char)*line.at))
        return false;
    unsigned long size = strtoul(line.at, NULL, 16); /* a line end or the buffer's NUL stops it */
    if (size > mime_len(*rest))
        return false;
    *chunk = mime_span(rest->at, size);
    rest->at = chunk->end;
    return !size || !mime_len(mime_take_line(rest));
}

void mime_encoding_remove_chunks(struct buf *body)
{
    struct buf joined = {0};
    struct span rest = mime_span(buf_text(body), body->len);
    for (struct span chunk; take_chunk(&rest, &chunk);) {
        buf_add(&joined, chunk.at, mime_len(chunk));
        if (!mime_len(chunk)) {
            buf_free(body);
            *body = joined;
            return;
        }
    }
    buf_free(&joined);
}
