/* Reads the fields in which an event itself says that a request failed. */
#ifndef EVENT_PARSE_FAILURE_FIELDS_H
#define EVENT_PARSE_FAILURE_FIELDS_H

#include "event/event.h"

/* Adds each such cause in event->fields to event->error. */
void failure_fields_read(struct event *event);

#endif
