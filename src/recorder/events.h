/* The LogEvents that the recorder writes. */
#ifndef RECORDER_EVENTS_H
#define RECORDER_EVENTS_H

#include "event/event.h"

/* What every event of a session has in its header. It owns its strings, which may be NULL. */
struct recorder_event_header {
    char *agency_id, *element_id;
    char *call_id, *incident_id, *sip_call_id;
    char *peer;
};

struct recorder_event_header
recorder_event_header_copy(const struct recorder_event_header *heading);
void recorder_event_header_free(struct recorder_event_header *heading);

/* All but the type and the time may be NULL. */
struct recorder_event {
    const char *type;
    int64_t time;
    const char *extension; /* XML */
    const struct recording *recording;
    const char *text, *sdp, *label, *state, *reason;
    const struct buf *metadata;
};

/* The children of a LogEventMessageRequest, for the caller to free. */
NEVER_NULL char *recorder_event_write(const struct recorder_event_header *heading,
                                      const struct recorder_event *report);

/* Reads that back. The caller frees the event. */
MUST_CHECK bool recorder_event_read(const char *xml, struct event *event, struct error *err);

#endif
