/* The one place where input in any encoding becomes UTF-8. */
#ifndef UTIL_CHARSET_H
#define UTIL_CHARSET_H

#include "util/buf.h"
#include "util/error.h"
#include "util/strlist.h"

/* What is said about the encoding from outside the bytes. Any member may be NULL. */
struct charset_hints {
    const char *label;    /* from the transport, such as HTTP's charset parameter */
    const char *fallback; /* to try when nothing else fits */
};

/*
 * Adds the bytes to `out` as UTF-8 with no byte-order mark. A byte-order mark or the zero bytes of
 * UTF-16 decide first. Then the first of these that fits is taken: UTF-8 if anything names it or
 * nothing is named, the label, the XML declaration, and with a fallback, UTF-8 and then that. A
 * wrong name earns a note.
 */
MUST_CHECK bool charset_decode(const char *bytes, size_t len, struct charset_hints hints,
                               struct buf *out, struct strlist *notes, struct error *err);

/*
 * For keys and the like, which people paste and mail: the lines as UTF-8, each ended by LF, without
 * blank lines, outer spaces or marks of quotation. "" if the bytes are no text. The caller frees.
 */
NEVER_NULL char *charset_decode_pasted(const struct buf *bytes);

/* The kind of Unicode that the bytes themselves show, or NULL, and the length of its mark. */
const char *charset_detect(const char *bytes, size_t len, size_t *mark_len);

/* The charset parameter of a Content-Type value, for the caller to free, or NULL. */
char *charset_of_content_type(const char *content_type);

#endif
