/* Makes well-formed XML of what operators send. Both functions take what cfats_decode gives. */
#ifndef CFATS_PROTOCOL_XML_REPAIR_H
#define CFATS_PROTOCOL_XML_REPAIR_H

#include "util/strlist.h"

/* Drops the DOCTYPE unread, and escapes bare ampersands. The caller frees the result. */
NEVER_NULL char *cfats_repair(const char *text, struct strlist *notes);

/*
 * For repaired text that is still not well-formed: a document with the same root and, side by side,
 * every field whose end can be seen. The caller frees it.
 */
NEVER_NULL char *cfats_salvage(const char *repaired, struct strlist *faults);

#endif
