/* The rules of the REST interface for an event's members. docs/reference/rest.md lists them. */
#ifndef EVENT_PARSE_REST_RULES_H
#define EVENT_PARSE_REST_RULES_H

#include "event/parse/jws.h"
#include "util/timestamp.h"

/* Adds a note for each rule that the event breaks. */
void rest_rules_check(const json_t *event, struct strlist *notes);

bool rest_rules_is_id(const char *text, const char *kind); /* "callid" or "incidentid" */
bool rest_rules_is_time(const char *text);                 /* RFC 3339 */
bool rest_rules_is_offset(int offset);                     /* one that a place on Earth has */

#endif
