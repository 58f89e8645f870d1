/* Finds the names of a JSON event's extensions, in each of the forms that senders use. */
#ifndef EVENT_PARSE_JSON_EXTENSIONS_H
#define EVENT_PARSE_JSON_EXTENSIONS_H

#include <jansson.h>

#include "event/event.h"

/* Sets the event's `extensions`. `json` is the whole event. */
void json_extensions_read(struct event *event, json_t *json);

#endif
