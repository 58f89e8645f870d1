/* Turns the bytes of a frame into text, whatever is wrong with them. */
#ifndef CFATS_PROTOCOL_CHARSET_H
#define CFATS_PROTOCOL_CHARSET_H

#include "util/buf.h"
#include "util/strlist.h"

/*
 * Gives UTF-8 that holds only characters that XML allows, for the caller to free. Bytes that are no
 * character become U+FFFD and control characters become spaces, each with a fault.
 */
NEVER_NULL char *cfats_decode(const char *bytes, size_t len, struct strlist *notes,
                              struct strlist *faults);

#endif
