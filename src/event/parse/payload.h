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

/* Where event->text came from. Any member may be NULL. */
struct payload_source {
    const void *node;   /* the element or member, which is not read again */
    const char *exact;  /* its value, as in struct binary_source */
    bool is_from_bytes; /* it was base64 */
};

/*
 * The same, and also from the rest of a SOAP event's body, or from the members of a REST event for
 * which `is_content` is true.
 */
void payload_read_xml(struct event *event, const xmlNode *body,
                      const struct payload_source *source);
void payload_read_json(struct event *event, json_t *json, const struct payload_source *source,
                       bool (*is_content)(const char *member));

#endif
