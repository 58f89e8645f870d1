/*
 * The one recursive walk over an event's content. It removes encodings, parses XML and JSON, and
 * offers what it finds to the decoders. It never fails: what it cannot read becomes a note.
 */
#ifndef EVENT_DECODE_WALK_H
#define EVENT_DECODE_WALK_H

#include "event/decode/body.h"

/* Sets up `walk`, and returns the body that stands for the whole event. Nothing needs freeing. */
struct body walk_start(struct walk *walk, struct event *event);

/* These read one piece of the event itself. */
void walk_text(const struct body *top, struct span text);
void walk_xml(const struct body *top, const xmlNode *element);
void walk_json(const struct body *top, const char *name, json_t *value);

#endif
