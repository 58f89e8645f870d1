/* Renders a record and its event as JSON. docs/reference/http-api.md lists the members. */
#ifndef API_EVENT_JSON_H
#define API_EVENT_JSON_H

#include <jansson.h>

#include "event/event.h"

NEVER_NULL json_t *event_json_of_entry(const struct entry *entry, int64_t seq);
NEVER_NULL json_t *event_json_facts(const struct event *event);
NEVER_NULL json_t *event_json_shapes(const struct shape_list *shapes);

/* A string, or null for NULL. Bytes that are not UTF-8 become '?'. */
NEVER_NULL json_t *event_json_text(const char *text);
NEVER_NULL json_t *event_json_strings(const struct strlist *list);

/* Adds the JSON on one line, with its newline, and frees it. */
void event_json_write(json_t *json, struct buf *out);

#endif
