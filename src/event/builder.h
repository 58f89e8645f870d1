/* Builds the XML of the logger's own LogEvents. ledger/record_signer.h signs them. */
#ifndef EVENT_BUILDER_H
#define EVENT_BUILDER_H

#include "event/event.h"

/* All strings except sender and type may be NULL. */
struct event_draft {
    const char *sender; /* one of the logger's own */
    const char *type;
    int64_t time;        /* the event time */
    int offset;          /* the UTC offset to write it in */
    int64_t arrived;     /* 0: the event's time */
    const char *call_id; /* NULL, with no incident either: id_of_day_call */
    const char *incident_id;
    const char *other_address;
    enum direction direction;
    const char *text; /* any bytes; those that XML cannot carry also go in i3l:Bytes as base64 */
    size_t text_len;
    const char *reason;
    const char *details; /* the content of i3l:Record, made with the functions below */
};

/* Adds <i3l:NAME>value</i3l:NAME>, unless `value` is NULL. It is read back as an event detail. */
void builder_add_detail(struct buf *details, const char *name, const char *value);
void builder_add_number(struct buf *details, const char *name, int64_t value);

/* Details added between these calls are grouped in <i3l:NAME>. The reader skips such groups. */
void builder_open_group(struct buf *details, const char *name);
void builder_close_group(struct buf *details, const char *name);

/* These are read back as the event's notes, its location and an utterance. */
void builder_add_notes(struct buf *details, const struct strlist *notes);
void builder_add_position(struct buf *details, struct position position);
void builder_add_line(struct buf *details, const char *speaker, const char *words);

/* Stores a state under a key, as two details. See event/keyed_state.h. */
#define DETAIL_STATE_KEY "StateKey"
#define DETAIL_STATE_VALUE "StateValue"
void builder_add_state(struct buf *details, const char *key, const char *value);

/* Whether the event's detail number `index` is such a key, with its value after it. */
bool builder_is_state(const struct event *event, size_t index);

struct event_draft_ids {
    const char *agency_id;
    const char *element_id;
    const char *log_id;
};

/*
 * Adds the lgt:LogEventData element in exclusive canonical form, unsigned. Returns the offset in
 * `out` where the RecordDigitalSignature element belongs.
 */
size_t builder_write_event(const struct event_draft *draft, struct event_draft_ids ids,
                           struct buf *out);

/* Adds the i3l:Recording element of the recorder's events. */
void builder_add_recording(const struct recording *recording, struct buf *out);

#endif
