/*
 * Decides which call each stream of a recording session belongs to. One session may carry many
 * calls, in turn or at once (RFC 7866 10). The rules are in docs/reference/recorder.md.
 */
#ifndef RECORDER_SIP_CALL_NAMES_H
#define RECORDER_SIP_CALL_NAMES_H

#include "recorder/sip/metadata.h"
#include "recorder/sip/siprec_request.h"

/* Set `domain` and zero the rest. */
struct call_names {
    const char *domain; /* for the ids that we generate */
    struct metadata metadata;
    struct call_name current; /* the call that was named last; set by the first request */
    bool is_current_taken;    /* by a session of the metadata */

    /* A client may repeat an old id in every request, so only a change begins a call. */
    char *header_call;
    struct strlist loose_calls, loose_incidents; /* in the metadata, but in no session's part */

    /* Of the last request. */
    char *header_incident, *header_incident_call, *loose_incident;
};

void call_names_apply(struct call_names *names, const struct siprec_request *request);
void call_names_free(struct call_names *names);

/* What these return is valid until the next request. `label` may be NULL. */
NEVER_NULL const struct call_name *call_names_of_stream(const struct call_names *names,
                                                        const char *label);

/* The incident that the last request gave this call, or NULL. */
const char *call_names_incident(const struct call_names *names, const char *call_id);

#endif
