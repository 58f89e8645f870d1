/* Unpacks gzip, zlib and raw deflate data, up to a limit. */
#ifndef UTIL_INFLATE_H
#define UTIL_INFLATE_H

#include <stdbool.h>

#include "util/buf.h"

enum inflate_result {
    INFLATE_DONE,
    INFLATE_TOO_LARGE,
    INFLATE_TRUNCATED, /* every byte was read, but the data did not end */
    INFLATE_DAMAGED,
};

bool inflate_is_gzip(const char *bytes, size_t len);

/*
 * Adds at most `max` unpacked bytes to `out`, also when it fails. The data itself shows which of
 * the three formats it has, because senders confuse their names. NULs and white space may follow
 * it.
 */
MUST_CHECK enum inflate_result inflate_bytes(const char *bytes, size_t len, size_t max,
                                             struct buf *out);

#endif
