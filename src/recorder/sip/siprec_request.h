/* Extracts the ids, SDP and metadata of a SIPREC request, leniently, as real clients require. */
#ifndef RECORDER_SIP_SIPREC_REQUEST_H
#define RECORDER_SIP_SIPREC_REQUEST_H

#include "event/event.h"

struct siprec_request {
    char *call_id, *incident_id; /* from Call-Info, or else the metadata; may be NULL */
    struct buf *sdps;
    size_t sdp_count;
    struct buf *metadata; /* every other body, as it came */
    size_t metadata_count;
    struct detail *speakers; /* a stream's label, and who sends it */
    size_t speaker_count;
};

/* `head` is the text of the start line and the headers. */
void siprec_request_read(struct siprec_request *request, const char *head, const char *body,
                         size_t len);

/* Returns the speaker of the stream with this label, or NULL. */
const char *siprec_request_speaker(const struct siprec_request *request, const char *label);
void siprec_request_free(struct siprec_request *request);

#endif
