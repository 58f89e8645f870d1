/* Hex and base64 encoding and decoding. */
#ifndef UTIL_ENCODING_H
#define UTIL_ENCODING_H

#include <stdbool.h>

#include "util/buf.h"

/* Reads twice `len` hex digits of either case, which the caller has checked. */
void encoding_from_hex(void *bytes, size_t len, const char *digits);

void encoding_hex(struct buf *out, const void *bytes, size_t len);       /* lower case */
void encoding_base64(struct buf *out, const void *bytes, size_t len);    /* padded */
void encoding_base64url(struct buf *out, const void *bytes, size_t len); /* not padded */

/* Accepts either alphabet, with or without padding and line breaks. Adds nothing on failure. */
MUST_CHECK bool encoding_from_base64(struct buf *out, const char *text, size_t len);

#endif
