/* Adds civic addresses to an event. An empty one, or one that is there already, adds nothing. */
#ifndef EVENT_DECODE_CIVIC_H
#define EVENT_DECODE_CIVIC_H

#include "event/event.h"

void civic_add(struct event *event, const xmlNode *address); /* a civicAddress element */
void civic_add_line(struct event *event, char *line);        /* frees the line, which may be NULL */

#endif
