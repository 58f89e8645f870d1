/* Validates an event's members by the REST interface's rules. See docs/reference/rest.md. */
#ifndef EVENT_PARSE_REST_RULES_H
#define EVENT_PARSE_REST_RULES_H

#include "event/parse/jws.h"
#include "util/timestamp.h"

/* Adds a note for each rule that the event breaks. */
void rest_rules_check(const json_t *event, struct strlist *notes);

bool rest_rules_is_id(const char *text, const char *kind); /* "callid" or "incidentid" */
bool rest_rules_is_time(const char *text);                 /* RFC 3339 */
bool rest_rules_is_offset(int offset);                     /* -12:00 to +14:00 */

#endif
