/* The records of one connection. docs/reference/cfats.md lists them and their details. */
#ifndef CFATS_RECORD_RECORDS_H
#define CFATS_RECORD_RECORDS_H

#include "cfats/protocol/frame.h"
#include "cfats/protocol/message.h"
#include "ledger/record_signer.h"

#define CFATS_OUR_NAME "Logger" /* as the speaker of a line */

struct cfats_records {
    const struct record_signer *author;
    const struct time_zone *zone;
    const char *call_id; /* NULL for a record that is about no one connection */
    const char *listener;
    const char *peer;
    const char *operator_id; /* NULL until an Open is accepted */
    uint64_t sent_bytes;     /* the stream offset of the next message that we send */
    struct group group;      /* written, and not yet taken by the owner */
};

/* A frame, with what was made of it. */
struct cfats_input {
    struct cfats_frame frame;
    int64_t arrived;
    struct cfats_message message;
    const struct position *position; /* of an Alarm whose premises are listed */
};

/* A record to write. Only `type` is needed; the trail adds what every record of it has. */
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

/* Frees the entry's details. Gives the log id, which the trail's records own. */
const char *cfats_records_write(struct cfats_records *records, struct cfats_entry *entry);

/* These three make an entry, to which the caller may add before writing it. */

/* A step taken. `name` says which, for programs; `reason` says why, for people. */
struct cfats_entry cfats_records_step(const char *type, const char *name, const char *reason);

/* What was received. A `cause` makes it a MalformedMessage. */
struct cfats_entry cfats_records_received(const struct cfats_records *records,
                                          const struct cfats_input *input, const char *cause);

/* What we send next. It takes up that part of the stream. */
struct cfats_entry cfats_records_sent(struct cfats_records *records, enum cfats_type type,
                                      const struct buf *bytes, const char *summary);

/* Adds what the peer said to a conversation: in English, then in Chinese if it has any. */
void cfats_records_add_lines(const struct cfats_records *records,
                             const struct cfats_message *message, struct buf *details);

/* An Acknowledge in words, for the caller to free. */
NEVER_NULL char *cfats_records_acknowledge_summary(int acknowledged_id, bool ok,
                                                   const char *comment);

#endif
