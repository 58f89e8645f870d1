/* Manages one recording session's streams and events. SIP transactions are left to sip_server. */
#ifndef RECORDER_SIP_SESSION_H
#define RECORDER_SIP_SESSION_H

#include "recorder/finalizer.h"
#include "recorder/rtp/receiver.h"
#include "recorder/sip/siprec_request.h"

/* What all sessions share. */
struct recorder_context {
    char *agency_id, *element_id;
    char *media_host; /* for the c= line */
    struct recorder_paths paths;
    struct finalizer *finalizer;
    struct rtp_receiver *receiver;
};

enum offer_result {
    OFFER_ACCEPTED,
    OFFER_INVALID,
    OFFER_NO_RESOURCES, /* no disk or no ports, so another recorder should be tried */
};

struct session;

/* Logs StartRecCall. Returns NULL on failure. */
struct session *session_begin(struct recorder_context *context, const struct siprec_request *invite,
                              const char *sip_call_id, const char *peer, struct error *err);

/* Logs a request's metadata and applies its SDP offer, if it has one. */
enum offer_result session_handle_request(struct session *session,
                                         const struct siprec_request *request, struct error *err);
void session_handle_metadata(struct session *session, const struct siprec_request *request);

const char *session_sdp(const struct session *session); /* our latest, or NULL */

/* Returns when the last request or packet arrived, on the monotonic clock. */
int64_t session_last_activity(struct session *session);

/* Logs the outcome and frees the session. */
void session_end(struct session *session, const char *cause);

#endif
