#include "event/decode/sip_call_info.h"

#include <string.h>

#include "util/text.h"

/* One value of Call-Info. The URN says which id it is; for any other address, the purpose does. */
static void adopt_id(struct event *event, char *value)
{
    bool bracketed = *value == '<';
    char *id = value + bracketed;
    char *end = id + strcspn(id, bracketed ? ">" : "; \t");
    const char *purpose = strcasestr(end, "purpose");
    bool for_call = purpose && strcasestr(purpose, "-CallId");
    bool for_incident = purpose && strcasestr(purpose, "-IncidentId");
    *end = '\0';
    text_trim(id);
    bool is_urn = id_is(id, "callid") || id_is(id, "incidentid");
    if (!is_urn && !for_call && !for_incident)
        return;
    if (!is_urn)
        strlist_note(&event->notes, "an id in Call-Info is not a NENA URN");
    if (!bracketed)
        strlist_note(&event->notes, "an id in Call-Info lacks its angle brackets");
    if (!purpose)
        strlist_note(&event->notes, "an id in Call-Info lacks its purpose");
    bool is_call = is_urn ? id_is(id, "callid") : for_call;
    event_adopt_id(event, is_call ? &event->call_id : &event->incident_id, id, "Call-Info");
}

/* The comma that ends a value, or the end of the text. */
static char *value_end(char *at)
{
    for (char closer = '\0'; *at && (closer || *at != ','); at++) {
        if (*at == closer)
            closer = '\0';
        else if (!closer && (*at == '<' || *at == '"'))
            closer = *at == '<' ? '>' : '"';
    }
    return at;
}

void sip_call_info_read(const struct sip *sip, struct event *event)
{
    struct span headers = sip->entity.headers;
    for (char *values; (values = mime_next_header(&headers, "Call-Info")); free(values)) {
        for (char *at = values; *at;) {
            char *end = value_end(at);
            char *next = *end ? end + 1 : end;
            *end = '\0';
            adopt_id(event, text_trim(at));
            at = next;
        }
    }
}
