/* Repairs malformed XML from operators. The input is text that cfats_decode has decoded. */
#ifndef CFATS_PROTOCOL_XML_REPAIR_H
#define CFATS_PROTOCOL_XML_REPAIR_H

#include "util/strlist.h"

/* Drops the DOCTYPE unread, and escapes bare ampersands. The caller frees the result. */
NEVER_NULL char *cfats_repair(const char *text, struct strlist *notes);

/*
 * For repaired text that is still not well-formed. Returns a document with the same root and, as a
 * flat list, every field whose end can be found. The caller frees it.
 */
NEVER_NULL char *cfats_salvage(const char *repaired, struct strlist *faults);

#endif
