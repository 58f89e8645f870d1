/*
 * Records one m= line. A file belongs to one call and one speaker, so the line goes on in a new
 * file when either changes. It keeps its port and its keys through such changes.
 */
#ifndef RECORDER_SIP_MEDIA_LINE_H
#define RECORDER_SIP_MEDIA_LINE_H

#include "recorder/sip/recorded_call.h"
#include "recorder/sip/sdp_offer.h"

/* Set `context` and zero the rest. */
struct media_line {
    struct recorder_context *context;
    struct rtp_ports ports; /* number 0: none */
    struct track *track;    /* NULL unless it records RTP */
    struct msrp_stream *msrp;
    unsigned msrp_port;
    bool is_msrp_secure;

    struct recorded_call *call;
    struct open_recording *opened; /* NULL unless it records */
    char *participant;             /* the speaker's id in the metadata */
    const char *refusal;           /* the last that was logged for the call */
    int64_t began;                 /* when the file began, on the monotonic clock */
};

struct clock_pair {
    int64_t instant, monotonic;
};

/* Whose media a line now carries. */
struct line_owner {
    struct recorded_call *call;
    const char *speaker, *participant; /* NULL if they are not known */
    bool is_mix;                       /* several participants send it */
};

/* Opens RTP ports for an offer of ours. Packets wait there until media_line_apply. */
MUST_CHECK bool media_line_reserve(struct media_line *line, struct error *err);

/*
 * Starts, changes or ends the recording, to match the stream. Returns false if it should be
 * recorded and cannot be. That is logged, as is a stream that is declined.
 */
bool media_line_apply(struct media_line *line, const struct sdp_stream *stream,
                      struct line_owner owner, struct clock_pair start, struct error *err);

/* The same for a request that has no SDP. */
void media_line_set_owner(struct media_line *line, const struct sdp_stream *stream,
                          struct line_owner owner, struct clock_pair start);

/* Logs why a stream is declined. */
void media_line_log_refusal(struct recorded_call *call, const struct sdp_stream *stream);

/* Passes on a change in the incident of the line's call. */
void media_line_set_incident(struct media_line *line, const char *incident_id);

/* Adds the line's section of our SDP. */
void media_line_describe(const struct media_line *line, const struct sdp_stream *stream,
                         bool is_offer, struct buf *out);

/* When media last arrived, on the monotonic clock; or 0. */
int64_t media_line_last_activity(const struct media_line *line);

void media_line_end(struct media_line *line);

#endif
