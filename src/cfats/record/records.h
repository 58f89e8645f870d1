/* Builds the log records of one CFATS connection. docs/reference/cfats.md lists their fields. */
#ifndef CFATS_RECORD_RECORDS_H
#define CFATS_RECORD_RECORDS_H

#include "cfats/protocol/frame.h"
#include "cfats/protocol/message.h"
#include "ledger/record_signer.h"

#define CFATS_OUR_NAME "Logger" /* as the speaker of a line */

struct cfats_records {
    const struct record_signer *author;
    const struct time_zone *zone;
    const char *call_id; /* NULL for a record that belongs to no connection */
    const char *listener;
    const char *peer;
    const char *operator_id; /* NULL until an Open is accepted */
    uint64_t sent_bytes;     /* the stream offset of the next message that we send */
    struct buf delays;       /* details for the next record in the connection's call */
    struct group group;      /* written, and not yet taken by the owner */
};

/* A received frame and its parsed message. */
struct cfats_input {
    struct cfats_frame frame;
    int64_t arrived;
    struct cfats_message message;
    const struct position *position; /* of an Alarm whose premises are listed */
};

/* A record to write. Only `type` is required; cfats_records_write adds the common fields. */
struct cfats_entry {
    const char *type;
    int64_t time;        /* 0: now */
    const char *call_id; /* NULL: the connection's */
    const char *incident_id;
    enum direction direction;
    const char *text;
    size_t text_len;
    const char *reason;
    struct buf details;
};

/* Frees the entry's details. Returns the log id, which records->group owns. */
const char *cfats_records_write(struct cfats_records *records, struct cfats_entry *entry);

/*
 * An Acknowledge is logged before it is sent, so a later record has to say how long its alarm
 * waited. That costs the alarm no record and no commit.
 */
void cfats_records_note_delay(struct cfats_records *records, const char *alarm_log_id,
                              int64_t delay);

/* Moves the delays that no record has yet into `details`. */
void cfats_records_take_delays(struct cfats_records *records, struct buf *details);

/* These three build an entry, which the caller may extend before writing it. */

/* A protocol step. `name` identifies it for programs, and `reason` explains it for people. */
struct cfats_entry cfats_records_step(const char *type, const char *name, const char *reason);

/* A received frame. A `cause` makes it a MalformedMessage. */
struct cfats_entry cfats_records_received(const struct cfats_records *records,
                                          const struct cfats_input *input, const char *cause);

/* The next message that we send. Advances records->sent_bytes past it. */
struct cfats_entry cfats_records_sent(struct cfats_records *records, enum cfats_type type,
                                      const struct buf *bytes, const char *summary);

/* Adds the peer's message as conversation lines: English, then Chinese if it has any. */
void cfats_records_add_lines(const struct cfats_records *records,
                             const struct cfats_message *message, struct buf *details);

/* Returns a readable summary of an Acknowledge, for the caller to free. */
NEVER_NULL char *cfats_records_acknowledge_summary(int acknowledged_id, bool ok,
                                                   const char *comment);

#endif
