/* Converts input in any character encoding to UTF-8. All input is decoded here. */
#ifndef UTIL_CHARSET_H
#define UTIL_CHARSET_H

#include <stdint.h>

#include "util/buf.h"
#include "util/error.h"
#include "util/strlist.h"

/* External information about the encoding. Any member may be NULL. */
struct charset_hints {
    const char *label;    /* from the transport, such as HTTP's charset parameter */
    const char *fallback; /* to try when nothing else fits */
};

/*
 * Adds the bytes to `out` as UTF-8 with no byte-order mark. A byte-order mark or the zero bytes of
 * UTF-16 take precedence. Otherwise the first of these that fits is used: UTF-8 if anything names
 * it or nothing is named, the label, the XML declaration, and with a fallback, UTF-8 and then the
 * fallback. Text that is named Latin-1 or ASCII is read as UTF-8 or Windows-1252 if its bytes show
 * that. A wrong name adds a note.
 */
MUST_CHECK bool charset_decode(const char *bytes, size_t len, struct charset_hints hints,
                               struct buf *out, struct strlist *notes, struct error *err);

/*
 * For keys and similar text that people paste and mail. Returns the lines as UTF-8, each ended by
 * LF, without blank lines, outer spaces or ">" quoting; "" if the bytes are not text. The caller
 * frees it.
 */
NEVER_NULL char *charset_decode_pasted(const struct buf *bytes);

/*
 * Returns the Unicode encoding that the bytes show, or NULL, and sets the byte-order mark's length.
 */
const char *charset_detect(const char *bytes, size_t len, size_t *mark_len);

/* The character of a byte. One that Windows-1252 leaves undefined stands for itself. */
uint32_t charset_windows_1252(uint8_t byte);

/* The charset parameter of a Content-Type value, for the caller to free, or NULL. */
char *charset_of_content_type(const char *content_type);

#endif
