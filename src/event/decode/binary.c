#include "event/decode/binary.h"

#include <ctype.h>
#include <string.h>

#include "util/charset.h"
#include "util/encoding.h"
#include "util/text.h"

enum {
    REPLACEMENT = 0xfffd,
    /* These mark what a character stands for, and are past Unicode. */
    KNOWN_BYTE = 0x110000,
    NO_BYTE = 0x120000,
};

struct binary_source binary_source_of(struct span text, const char *exact)
{
    exact = exact ? exact + strspn(exact, TEXT_SPACES) : NULL;
    if (!exact || strnlen(exact, mime_len(text)) < mime_len(text) || *exact != *text.at)
        return (struct binary_source){0};
    return (struct binary_source){text, exact, false};
}

struct binary_source binary_to_text(struct span bytes, struct buf *text, struct buf *exact)
{
    while (bytes.at < bytes.end) {
        uint32_t character;
        size_t len = text_next(bytes.at, mime_len(bytes), &character);
        bool is_kept = len && character && character != REPLACEMENT;
        text_add_character(text, is_kept ? character : REPLACEMENT);
        text_add_character(exact,
                           is_kept ? character : TEXT_BYTE_MARK + (uint32_t)(uint8_t)*bytes.at);
        bytes.at += is_kept ? len : 1;
    }
    return (struct binary_source){mime_span(buf_text(text), text->len), buf_text(exact), true};
}

static uint32_t take_character(struct span *rest)
{
    uint32_t character = (uint8_t)*rest->at;
    size_t len = character < 0x80 ? 1 : text_next(rest->at, mime_len(*rest), &character);
    rest->at += len ? len : 1;
    return len && character ? character : REPLACEMENT;
}

/* Real-time text has backspaces, bells and escape sequences. */
static bool is_control(uint32_t character)
{
    return character < ' ' && (character < '\a' || character > '\r') && character != '\033';
}

struct census {
    size_t all, plain, spaces, controls, lost;
};

/*
 * About a third of random bytes are letters, digits or spaces. Framing and padding at the ends of
 * a text, such as STX, ETX and NULs, do not count against it.
 */
bool binary_is_not_text(struct span text)
{
    struct census seen = {0};
    struct census inner = {0};
    size_t leading = 0;
    while (text.at < text.end) {
        uint32_t c = take_character(&text);
        bool is_odd = is_control(c) || c == REPLACEMENT;
        if (is_odd && !seen.all) {
            leading++;
            continue;
        }
        seen.all++;
        seen.controls += is_control(c);
        seen.lost += c == REPLACEMENT;
        seen.spaces += c == ' ';
        seen.plain += !is_odd && (c > 0xff || (c < 0x80 && (isalnum((int)c) || isspace((int)c) ||
                                                            strchr(".,!?'", (int)c))));
        if (!is_odd)
            inner = seen;
    }
    if (!inner.all)
        return leading > 2;
    if (inner.plain * 5 >= inner.all * 3)
        return false;
    return (inner.controls && seen.controls + seen.lost + leading > 1) ||
           (inner.lost > 3 && inner.spaces * 10 < inner.all);
}

bool binary_is_in(struct span bytes)
{
    if (memchr(bytes.at, '\0', mime_len(bytes)))
        return true;
    if (text_utf8_span(bytes.at, mime_len(bytes)) == mime_len(bytes))
        return false;
    while (bytes.at < bytes.end && !is_control((uint8_t)*bytes.at))
        bytes.at++;
    return bytes.at < bytes.end;
}

static bool from_hex(struct span text, struct buf *out)
{
    while (text.at < text.end) {
        if (mime_starts(text, "0x") || mime_starts(text, "\\x")) {
            text.at += 2;
        } else if (*text.at && strchr(TEXT_SPACES ":-,", *text.at)) {
            text.at++;
        } else if (mime_len(text) > 1 && isxdigit((uint8_t)text.at[0]) &&
                   isxdigit((uint8_t)text.at[1])) {
            encoding_from_hex(buf_grow(out, 1), 1, text.at);
            text.at += 2;
        } else {
            buf_truncate(out, 0);
            return false;
        }
    }
    return true;
}

bool binary_from_digits(struct span text, struct buf *out)
{
    return (from_hex(text, out) || encoding_from_base64(out, text.at, mime_len(text))) && out->len;
}

static uint32_t byte_of(uint32_t character)
{
    for (uint8_t byte = 0x80; character > 0xff && byte < 0xa0; byte++)
        if (character == charset_windows_1252(byte))
            return byte;
    return character > 0xff ? NO_BYTE : character;
}

/* A piece of a text and the same piece of its exact form, which may be longer. */
struct cursor {
    struct span text, exact;
};

static struct cursor cursor_of(struct span text, const struct binary_source *source)
{
    uintptr_t offset = (uintptr_t)text.at - (uintptr_t)source->text.at;
    size_t len = mime_len(text);
    if (!source->exact || offset > mime_len(source->text) || offset + len > mime_len(source->text))
        return (struct cursor){text, text};
    const char *exact = source->exact + offset;
    return (struct cursor){text,
                           mime_span(exact, text.end == source->text.end ? strlen(exact) : len)};
}

/* Returns a character, or KNOWN_BYTE plus a byte. */
static uint32_t take_unit(struct cursor *cursor)
{
    uint32_t exact = take_character(&cursor->exact);
    bool was_replaced =
        cursor->text.at < cursor->text.end && take_character(&cursor->text) == REPLACEMENT;
    return was_replaced && exact - TEXT_BYTE_MARK <= 0xff ? exact - TEXT_BYTE_MARK + KNOWN_BYTE
                                                          : exact;
}

/*
 * A U+FFFD of unknown origin is a NUL if other characters show that bytes above 127 came through.
 * Otherwise it may be any of those bytes, and a guess could change what a caller said.
 */
static bool from_single_bytes(struct cursor cursor, struct buf *out)
{
    bool has_unknown = false;
    bool has_high = false;
    while (cursor.exact.at < cursor.exact.end) {
        uint32_t unit = take_unit(&cursor);
        uint32_t byte = unit == REPLACEMENT || unit == KNOWN_BYTE ? 0 : byte_of(unit);
        if (byte == NO_BYTE)
            return false;
        has_unknown |= unit == REPLACEMENT;
        has_high |= byte >= 0x80;
        buf_putc(out, (char)byte);
    }
    return has_high || !has_unknown;
}

static bool from_utf8(struct cursor cursor, struct buf *out)
{
    buf_truncate(out, 0);
    while (cursor.exact.at < cursor.exact.end) {
        uint32_t unit = take_unit(&cursor);
        if (unit == REPLACEMENT)
            return false;
        if (unit >= KNOWN_BYTE)
            buf_putc(out, (char)(unit - KNOWN_BYTE));
        else
            text_add_character(out, unit);
    }
    return true;
}

bool binary_from_characters(struct span text, const struct binary_source *source, struct buf *out)
{
    struct cursor cursor = cursor_of(text, source);
    bool is_utf8 = source->is_utf8 && cursor.exact.at != text.at;
    if ((!is_utf8 && from_single_bytes(cursor, out)) || from_utf8(cursor, out))
        return true;
    buf_truncate(out, 0);
    return false;
}
