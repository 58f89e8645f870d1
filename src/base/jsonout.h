/* Writing JSON that holds senders' text. */
#ifndef BASE_JSONOUT_H
#define BASE_JSONOUT_H

#include <jansson.h>

#include "base/buf.h"

/* A string, or null for NULL. Bytes that are not UTF-8 become '?'. */
NEVER_NULL json_t *jsonout_text(const char *text);

/* Adds the JSON on one line, with its newline, and frees it. */
void jsonout_write(json_t *json, struct buf *out);

#endif
