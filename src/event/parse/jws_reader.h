/* The part of the reader for a record that is a JWS. Come to it through event/parse/reader.h. */
#ifndef EVENT_PARSE_JWS_READER_H
#define EVENT_PARSE_JWS_READER_H

#include "event/event.h"
#include "event/parse/jws.h"

MUST_CHECK bool jws_reader_read(const struct record *record, struct event *out, struct error *err);

/*
 * The same for a caller that has parsed the record. The first `breaches` of the event's notes are
 * those of event/parse/rest_rules.h.
 */
MUST_CHECK bool jws_reader_read_parsed(const struct record *record, const struct jws *jws,
                                       struct event *out, size_t *breaches, struct error *err);

#endif
