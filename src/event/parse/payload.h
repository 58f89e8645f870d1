/* Parses the text of an event: a person's message, a SIP, MSRP or HTTP message, or XML. */
#ifndef EVENT_PARSE_PAYLOAD_H
#define EVENT_PARSE_PAYLOAD_H

#include "event/event.h"

/*
 * Derives ids, locations and utterances from event->text, as event->role allows. It is the same for
 * every record format, and never fails: what it cannot understand becomes a note.
 */
void payload_read(struct event *event);

#endif
