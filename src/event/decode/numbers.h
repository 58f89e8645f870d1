/*
 * Finds the telephone numbers in values that no decoder may know, so that search finds them. It
 * passes over coordinates, times and addresses, since each number costs ten keywords.
 */
#ifndef EVENT_DECODE_NUMBERS_H
#define EVENT_DECODE_NUMBERS_H

#include "event/decode/body.h"

/* Each adds to event->numbers. They leave a message or a document in a value to the walk. */
void numbers_add_text(struct event *event, struct span text);
void numbers_add_xml(struct event *event, const xmlNode *top);
void numbers_add_json(struct event *event, const char *name, json_t *value);

#endif
