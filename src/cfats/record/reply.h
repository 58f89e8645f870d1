/* Records an outgoing message, and holds it until the peer is known to have received it. */
#ifndef CFATS_RECORD_REPLY_H
#define CFATS_RECORD_REPLY_H

#include "cfats/record/records.h"

/* A zeroed struct is no message. */
struct cfats_reply {
    struct buf bytes;
    uint64_t offset; /* in the stream that we send */
    char *log_id;
    bool must_commit; /* an OK for an Alarm: it needs a database commit, not the spool */
    bool is_refusal;  /* a not-OK Acknowledge */

    /* For the Acknowledge of an alarm; otherwise NULL. */
    char *alarm_call_id;
    char *alarm_incident_id; /* NULL for a test too */
    char *alarm_log_id;
    int alarm_message_id;
    int64_t alarm_arrived;    /* monotonic */
    struct buf alarm_summary; /* details for the connection's call */
};

/* Records the Open, Alive or Close that is in reply->bytes. */
void cfats_reply_record(struct cfats_records *records, struct cfats_reply *reply,
                        enum cfats_type type, int id);

/* Builds and records an Acknowledge: OK if `fault` is NULL. An alarm's goes in the alarm's call. */
void cfats_reply_acknowledge(struct cfats_records *records, struct cfats_reply *reply, int id,
                             const char *fault);

/* Records that the message did not reach the peer, or may not have if it `was_written`. */
void cfats_reply_undelivered(struct cfats_records *records, const struct cfats_reply *reply,
                             bool was_written);

void cfats_reply_free(struct cfats_reply *reply); /* leaves it zeroed */

#endif
