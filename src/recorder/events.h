/* Builds the XML of the LogEvents that the recorder sends to the logger. */
#ifndef RECORDER_EVENTS_H
#define RECORDER_EVENTS_H

#include "event/event.h"

/* The header fields that a session's events share. It owns its strings, which may be NULL. */
struct recorder_event_header {
    char *agency_id, *element_id;
    char *call_id, *incident_id, *sip_call_id;
    char *peer;
};

struct recorder_event_header recorder_event_header_copy(const struct recorder_event_header *header);
void recorder_event_header_free(struct recorder_event_header *header);

/* All but the type and the time may be NULL. */
struct recorder_event {
    const char *type;
    int64_t time;
    const char *extension; /* XML */
    const struct recording *recording;
    const char *text, *sdp, *label, *state, *reason;
    const char *digits; /* keys that were pressed */
    const struct buf *metadata;
};

/* Returns the children of a LogEventMessageRequest, for the caller to free. */
NEVER_NULL char *recorder_event_write(const struct recorder_event_header *header,
                                      const struct recorder_event *event);

/* Parses the output of recorder_event_write. The caller frees the event. */
MUST_CHECK bool recorder_event_read(const char *xml, struct event *event, struct error *err);

#endif
