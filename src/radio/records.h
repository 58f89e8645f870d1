/* The records that a radio message becomes, and the state that they leave for later ones. */
#ifndef RADIO_RECORDS_H
#define RADIO_RECORDS_H

#include <jansson.h>

#include "event/state_txn.h"
#include "ledger/record_signer.h"
#include "radio/input.h"

/* Where a message went. */
struct radio_receipt {
    struct strlist log_ids;
    char *call_id, *incident_id;
};

void radio_receipt_free(struct radio_receipt *receipt);

/* The writing of one post's records. */
struct radio_records {
    const struct record_signer *author;
    int64_t call_silence;
    const struct radio_input *input;
    struct states *states; /* NULL if the post needs none */
    struct group *group;
    struct radio_receipt *receipt;
    struct timestamp time; /* of the next record */
    struct buf details;    /* for the next record alone */
};

/* What may differ between the records of one message. Strings may be NULL, but for the type. */
struct radio_record {
    const char *type;
    const char *call_id; /* with no incident either: the origin's call for the day */
    const char *incident_id;
    const char *reason;
    const char *speaker; /* NULL: the origin */
    const char *summary; /* for the call's conversation */
    bool is_secondary;   /* it follows from the message, and is not the record of it */
};

/* Every record has the message's text, fields and notes. */
void radio_records_write(struct radio_records *records, struct radio_record record);

/* A new id of this kind, "callid" or "incidentid", for the caller to free. */
NEVER_NULL char *radio_records_new_id(const struct radio_records *records, const char *kind);

/* The state that the latest record left there, for json_decref, or NULL. */
json_t *radio_records_get_state(struct radio_records *records, const char *kind,
                                const char *subject);

/* The next record leaves this state there. Takes it. */
void radio_records_set_state(struct radio_records *records, const char *kind, const char *subject,
                             json_t *state);

/* Members of a state, which may be NULL. What is absent or unfit is NULL or 0. */
const char *radio_state_text(const json_t *state, const char *name);
int64_t radio_state_time(const json_t *state, const char *name);

/* A NULL value takes the member away. */
void radio_state_set_text(json_t *state, const char *name, const char *value);
void radio_state_set_time(json_t *state, const char *name, int64_t instant);

#endif
