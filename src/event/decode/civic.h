/* Writes a civic address (RFC 5139) as one line. */
#ifndef EVENT_DECODE_CIVIC_H
#define EVENT_DECODE_CIVIC_H

#include "event/event.h"

/* Adds a civicAddress element to the event's addresses, unless it is empty or there already. */
void civic_add(struct event *event, const xmlNode *address);

#endif
