/* Derives an event from a JWS record. Most callers should use event/parse/reader.h. */
#ifndef EVENT_PARSE_JWS_READER_H
#define EVENT_PARSE_JWS_READER_H

#include "event/event.h"
#include "event/parse/jws.h"

MUST_CHECK bool jws_reader_read(const struct record *record, struct event *out, struct error *err);

/*
 * The same for a caller that has parsed the record. The first `violations` of the event's notes
 * come from event/parse/rest_rules.h.
 */
MUST_CHECK bool jws_reader_read_parsed(const struct record *record, const struct jws *jws,
                                       struct event *out, size_t *violations, struct error *err);

#endif
