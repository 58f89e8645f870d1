/* Parses the text of an event: a person's message, a SIP, MSRP or HTTP message, or XML. */
#ifndef EVENT_PARSE_PAYLOAD_H
#define EVENT_PARSE_PAYLOAD_H

#include <jansson.h>

#include "event/event.h"

/*
 * Derives ids, locations and utterances from event->text, as event->role allows. It is the same for
 * every record format, and never fails: what it cannot understand becomes a note.
 */
void payload_read(struct event *event);

/*
 * The same, and also from the rest of a SOAP event's body, or from the members of a REST event for
 * which `is_content` is true. `text_source` is where event->text came from, and may be NULL.
 */
void payload_read_xml(struct event *event, const xmlNode *body, const xmlNode *text_source);
void payload_read_json(struct event *event, json_t *json, const json_t *text_source,
                       bool (*is_content)(const char *member));

#endif
