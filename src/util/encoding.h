/* SHA-256, and bytes written as hex or base64. */
#ifndef UTIL_ENCODING_H
#define UTIL_ENCODING_H

#include <stdbool.h>

#include "util/buf.h"

enum {
    HASH_BYTES = 32
};

struct hash {
    unsigned char bytes[HASH_BYTES];
};

struct hash encoding_sha256(const void *bytes, size_t len);
bool encoding_same_hash(const struct hash *a, const struct hash *b);

/* For bytes that come in pieces. encoding_hasher_end frees it. */
struct hasher;
NEVER_NULL struct hasher *encoding_hasher_new(void);
void encoding_hasher_add(struct hasher *hasher, const void *bytes, size_t len);
struct hash encoding_hasher_end(struct hasher *hasher);

MUST_CHECK bool encoding_hash_from_hex(const char *text, struct hash *hash); /* lower case only */

/* Reads twice `len` hex digits of either case, which the caller has checked. */
void encoding_from_hex(void *bytes, size_t len, const char *digits);

void encoding_hex(struct buf *out, const void *bytes, size_t len);       /* lower case */
void encoding_base64(struct buf *out, const void *bytes, size_t len);    /* padded */
void encoding_base64url(struct buf *out, const void *bytes, size_t len); /* not padded */

/* Takes either alphabet, with or without padding and line breaks. Adds nothing on failure. */
MUST_CHECK bool encoding_from_base64(struct buf *out, const char *text, size_t len);

#endif
