/* UTF-8 text: checking, trimming, comparing and escaping. Case is folded for ASCII only. */
#ifndef UTIL_TEXT_H
#define UTIL_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "util/buf.h"

#define TEXT_SPACES " \t\r\n"

/* Reads one character. Returns its length in bytes, or 0 if the bytes there are not UTF-8. */
size_t text_next(const char *bytes, size_t len, uint32_t *character);

/* `character` must be one that Unicode allows. */
void text_add_character(struct buf *out, uint32_t character);

enum {
    /* Plus a byte, it stands for that byte. It is for private use, and as long as U+FFFD. */
    TEXT_BYTE_MARK = 0xf700
};

/* The length of the longest prefix that is valid UTF-8. */
size_t text_utf8_span(const char *bytes, size_t len);

/* Whether XML 1.0 can carry these bytes as text. */
bool text_fits_xml(const char *bytes, size_t len);

/* Turns each byte that is not part of a UTF-8 character into '?'. */
void text_scrub(char *text);

/* Removes white space from both ends, in place, including no-break and ideographic spaces. */
char *text_trim(char *text);
bool text_is_blank(const char *text); /* NULL is blank */

char *text_lower(char *text); /* in place */
size_t text_count_characters(const char *text);

/* These ignore case. NULL matches nothing. */
bool text_same(const char *a, const char *b);
bool text_starts(const char *text, const char *start);
bool text_ends(const char *text, const char *end);

/* Reads decimal digits and nothing else, with a value of at most `max`. */
MUST_CHECK bool text_to_number(const char *text, uint64_t max, uint64_t *value);

/*
 * Adds bytes as the content of an XML or HTML element, escaped as canonical XML does it. What XML
 * cannot carry becomes U+FFFD. Quotes are not escaped, so this is not for attribute values.
 */
void text_escape(struct buf *out, const char *bytes, size_t len);

/*
 * The same, with direction controls spelt out so that a name cannot reverse the address after it.
 */
void text_escape_label(struct buf *out, const char *text);

/* Adds <name>text</name>, escaped. NULL text adds nothing. */
void text_element(struct buf *out, const char *name, const char *text);

enum {
    TEXT_CLIP_BYTES = 256
};

/* A copy of a name or an address, cut with an ellipsis if it is too long. NULL for NULL. */
char *text_clip(const char *text);

#endif
