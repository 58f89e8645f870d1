/*
 * The one reader, which derives an event from a record. It sees only the bytes and their sealed
 * context, so it gives the same answer at intake and years later.
 */
#ifndef EVENT_PARSE_READER_H
#define EVENT_PARSE_READER_H

#include "event/event.h"

/* Fails, leaving nothing, for a record that has no usable time or no type. */
MUST_CHECK bool reader_read(const struct record *record, struct event *out, struct error *err);

/* The two halves of reader_read for XML, for a caller that needs the document too. */
xmlDoc *reader_parse(const struct record *record, struct strlist *notes, struct error *err);
MUST_CHECK bool reader_read_parsed(const struct record *record, const xmlDoc *doc,
                                   struct event *out, struct error *err);

#endif
