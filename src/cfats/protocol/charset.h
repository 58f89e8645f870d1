/* Detects a frame's character encoding and decodes it to UTF-8, tolerating invalid bytes. */
#ifndef CFATS_PROTOCOL_CHARSET_H
#define CFATS_PROTOCOL_CHARSET_H

#include "util/buf.h"
#include "util/strlist.h"

/*
 * Returns UTF-8 with only characters that XML allows, for the caller to free. Invalid bytes become
 * U+FFFD and control characters become spaces, each with a fault.
 */
NEVER_NULL char *cfats_decode(const char *bytes, size_t len, struct strlist *notes,
                              struct strlist *faults);

#endif
