/* Finds the names of a JSON event's extensions, in each of the forms that senders use. */
#ifndef EVENT_PARSE_JSON_EXTENSIONS_H
#define EVENT_PARSE_JSON_EXTENSIONS_H

#include "event/event.h"
#include "event/parse/jws.h"

/* Sets the event's `extensions`. Each value of a repeated member counts, since all are stored. */
void json_extensions_read(struct event *event, const struct jws *jws);

#endif
