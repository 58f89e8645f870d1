/* JSON as text: the one way to parse what a client sends, and to write it. */
#ifndef BASE_JSONTEXT_H
#define BASE_JSONTEXT_H

#include <jansson.h>

#include "base/buf.h"
#include "base/error.h"
#include "base/strlist.h"

enum {
    JSONTEXT_VALUES_MAX = 100000,
    JSONTEXT_DEPTH_MAX = 100,
};

/*
 * Parses one value, for json_decref, or gives NULL. Each string in it is UTF-8 with no NUL: what
 * cannot be, such as half of a surrogate pair, becomes U+FFFD. That earns a note, as do a raw
 * control character and a repeated member, of which the last counts. `notes` may be NULL.
 */
json_t *jsontext_parse(const char *bytes, size_t len, struct strlist *notes, struct error *err);

void jsontext_write(struct buf *out, const json_t *value);

/* Adds UTF-8 as it is written between a string's quotes. */
void jsontext_escape(struct buf *out, const char *bytes, size_t len);

/* Sets a string member, unless the text is NULL. Bytes that are not UTF-8 become '?'. */
void jsontext_set(json_t *object, const char *name, const char *text);

#endif
