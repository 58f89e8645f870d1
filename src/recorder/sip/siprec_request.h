/* Extracts the ids, SDP and metadata of a SIPREC request, leniently, as real clients require. */
#ifndef RECORDER_SIP_SIPREC_REQUEST_H
#define RECORDER_SIP_SIPREC_REQUEST_H

#include "util/buf.h"

struct siprec_request {
    char *call_id, *incident_id; /* from Call-Info; may be NULL */
    struct buf *sdps;
    size_t sdp_count;
    struct buf *metadata; /* every other body, as it came */
    size_t metadata_count;
    char key; /* whose press a body reports, or 0 */
};

/* `head` is the text of the start line and the headers. */
void siprec_request_read(struct siprec_request *request, const char *head, const char *body,
                         size_t len);
void siprec_request_free(struct siprec_request *request);

#endif
