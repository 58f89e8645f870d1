#include "util/text.h"

#include <string.h>
#include <strings.h>
#include <unistr.h>

#define CASE_BIT ('a' - 'A')

size_t text_next(const char *bytes, size_t len, uint32_t *character)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *at = (const unsigned char *)bytes;
    if (len == 0)
        return 0;
    *character = at[0];
    if (at[0] < 0x80)
        return 1;
    size_t size = at[0] >= 0xf0 ? 4 : at[0] >= 0xe0 ? 3 : 2;
    if (at[0] < 0xc0 || at[0] > 0xf4 || size > len)
        return 0;
    uint32_t value = at[0] & (0x7fU >> size);
    for (size_t i = 1; i < size; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        value = value << 6 | (at[i] & 0x3fU);
    }
    if (value < smallest[size] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
        return 0;
    *character = value;
    return size;
}

static size_t ascii_span(const char *bytes, size_t len)
{
    size_t at = 0;
    for (uint64_t eight; at + sizeof eight <= len; at += sizeof eight) {
        memcpy(&eight, bytes + at, sizeof eight);
        if (eight & UINT64_C(0x8080808080808080))
            break;
    }
    return at;
}

void text_add_character(struct buf *out, uint32_t character)
{
    uint8_t bytes[4];
    buf_add(out, bytes, (size_t)u8_uctomb(bytes, character, sizeof bytes));
}

size_t text_utf8_span(const char *bytes, size_t len)
{
    size_t at = 0;
    uint32_t character;
    for (size_t size = 1; size; at += size) {
        at += ascii_span(bytes + at, len - at);
        size = text_next(bytes + at, len - at, &character);
    }
    return at;
}

static bool is_xml_character(uint32_t c)
{
    return c >= ' ' ? c != 0xfffe && c != 0xffff : c == '\t' || c == '\n' || c == '\r';
}

bool text_fits_xml(const char *bytes, size_t len)
{
    for (size_t at = 0; at < len;) {
        uint32_t character;
        size_t size = text_next(bytes + at, len - at, &character);
        if (!size || !is_xml_character(character))
            return false;
        at += size;
    }
    return true;
}

void text_scrub(char *text)
{
    size_t len = strlen(text);
    for (size_t at = 0; (at += text_utf8_span(text + at, len - at)) < len;)
        text[at] = '?';
}

static const char *const spaces[] = {" ", "\t", "\r", "\n", "\u00a0", "\u3000", "\ufeff"};

static bool is_visible_ascii(char byte)
{
    return byte > ' ' && byte <= '~';
}

/* The length of the space that the text starts or ends with, or 0. */
static size_t space_size(const char *text, size_t len, bool at_end)
{
    if (len == 0 || is_visible_ascii(text[at_end ? len - 1 : 0]))
        return 0;
    for (size_t i = 0; i < COUNT_OF(spaces); i++) {
        size_t size = strlen(spaces[i]);
        if (size <= len && memcmp(at_end ? text + len - size : text, spaces[i], size) == 0)
            return size;
    }
    return 0;
}

static size_t leading_spaces(const char *text, size_t len)
{
    size_t at = 0;
    size_t size;
    while ((size = space_size(text + at, len - at, false)))
        at += size;
    return at;
}

char *text_trim(char *text)
{
    size_t len = strlen(text);
    size_t size;
    while ((size = space_size(text, len, true)))
        len -= size;
    size_t start = leading_spaces(text, len);
    memmove(text, text + start, len - start);
    text[len - start] = '\0';
    return text;
}

bool text_is_blank(const char *text)
{
    return !text || !text[leading_spaces(text, strlen(text))];
}

char *text_lower(char *text)
{
    for (char *at = text; *at; at++)
        if (*at >= 'A' && *at <= 'Z')
            *at |= CASE_BIT;
    return text;
}

size_t text_count_characters(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += (*text & 0xc0) != 0x80;
    return count;
}

bool text_same(const char *a, const char *b)
{
    /* Most callers run down a list of names, and the first letter settles nearly all of them. */
    return a && b && (*a | CASE_BIT) == (*b | CASE_BIT) && strcasecmp(a, b) == 0;
}

bool text_starts(const char *text, const char *start)
{
    return text && strncasecmp(text, start, strlen(start)) == 0;
}

bool text_ends(const char *text, const char *end)
{
    return text && strlen(text) >= strlen(end) && text_same(text + strlen(text) - strlen(end), end);
}

bool text_to_number(const char *text, uint64_t max, uint64_t *value)
{
    uint64_t sum = 0;
    if (!text || !*text)
        return false;
    for (; *text; text++) {
        unsigned digit = (unsigned)(*text - '0');
        if (digit > 9 || digit > max || sum > (max - digit) / 10)
            return false;
        sum = sum * 10 + digit;
    }
    *value = sum;
    return true;
}

static const char *escape_of(uint32_t character)
{
    switch (character) {
    case '&':
        return "&amp;";
    case '<':
        return "&lt;";
    case '>':
        return "&gt;";
    case '\r':
        return "&#xD;";
    default:
        return is_xml_character(character) ? NULL : "\ufffd";
    }
}

void text_escape(struct buf *out, const char *bytes, size_t len)
{
    size_t copied = 0;
    for (size_t at = 0; at < len;) {
        uint32_t character = (unsigned char)bytes[at];
        size_t size = character < 0x80 ? 1 : text_next(bytes + at, len - at, &character);
        const char *escape = size ? escape_of(character) : "\ufffd";
        size_t next = at + (size ? size : 1);
        if (escape) {
            buf_add(out, bytes + copied, at - copied);
            buf_puts(out, escape);
            copied = next;
        }
        at = next;
    }
    if (copied < len)
        buf_add(out, bytes + copied, len - copied);
}

void text_element(struct buf *out, const char *name, const char *text)
{
    if (!text)
        return;
    buf_putc(out, '<');
    buf_puts(out, name);
    buf_putc(out, '>');
    text_escape(out, text, strlen(text));
    buf_puts(out, "</");
    buf_puts(out, name);
    buf_putc(out, '>');
}

static bool is_direction_control(uint32_t character)
{
    return (character >= 0x202a && character <= 0x202e) ||
           (character >= 0x2066 && character <= 0x2069);
}

void text_escape_label(struct buf *out, const char *text)
{
    for (const char *end = text + strlen(text); text < end;) {
        uint32_t character;
        size_t size = text_next(text, (size_t)(end - text), &character);
        if (size && is_direction_control(character))
            buf_printf(out, "[U+%04X]", (unsigned)character);
        else
            text_escape(out, text, size ? size : 1);
        text += size ? size : 1;
    }
}

char *text_clip(const char *text)
{
    if (!text || strnlen(text, TEXT_CLIP_BYTES + 1) <= TEXT_CLIP_BYTES)
        return mem_copy(text);
    return mem_format("%.*s\u2026", (int)text_utf8_span(text, TEXT_CLIP_BYTES), text);
}
