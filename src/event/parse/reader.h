/*
 * Derives an event from a record of any format. It uses only the bytes and their sealed context, so
 * the result is the same at intake and years later.
 */
#ifndef EVENT_PARSE_READER_H
#define EVENT_PARSE_READER_H

#include "event/event.h"

/* Fails, with nothing to free, for a record that has no usable time or no type. */
MUST_CHECK bool reader_read(const struct record *record, struct event *out, struct error *err);

/* The two halves of reader_read for XML, for a caller that needs the document too. */
xmlDoc *reader_parse(const struct record *record, struct strlist *notes, struct error *err);
MUST_CHECK bool reader_read_parsed(const struct record *record, const xmlDoc *doc,
                                   struct event *out, struct error *err);

#endif
