/* The LogEvents that the recorder writes. */
#ifndef RECORDER_EVENTS_H
#define RECORDER_EVENTS_H

#include "event/event.h"

/* What every event of a session has in its header. It owns its strings, which may be NULL. */
struct heading {
    char *agency_id, *element_id;
    char *call_id, *incident_id, *sip_call_id;
    char *peer;
};

struct heading heading_copy(const struct heading *heading);
void heading_free(struct heading *heading);

/* All but the type and the time may be NULL. */
struct report {
    const char *type;
    int64_t time;
    const char *extension; /* XML */
    const struct recording *recording;
    const char *text, *sdp, *label, *state, *reason;
    const struct buf *metadata;
};

/* The children of a LogEventMessageRequest, for the caller to free. */
NEVER_NULL char *report_write(const struct heading *heading, const struct report *report);

/* Reads that back. The caller frees the event. */
MUST_CHECK bool report_read(const char *xml, struct event *event, struct error *err);

#endif
