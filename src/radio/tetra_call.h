/* Which call in the log a TETRA call id stands for, and who has its floor. */
#ifndef RADIO_TETRA_CALL_H
#define RADIO_TETRA_CALL_H

#include "radio/records.h"

#define STATE_CALL "call"   /* about a tetraCallId */
#define STATE_GROUP "group" /* about a group's SSI: its latest call */

/* A zeroed struct is no call. */
struct tetra_call {
    char *number; /* the tetraCallId */
    json_t *state;
};

/*
 * Finds the open call of the message's tetraCallId, or starts one. `may_be_over` also takes one
 * that has just been disconnected. With no tetraCallId, it finds the open call of `group`, if that
 * is not NULL and has one.
 */
void tetra_call_find_or_start(struct radio_records *records, const char *group, bool may_be_over,
                              struct tetra_call *call);

const char *tetra_call_id(const struct tetra_call *call); /* NULL for no call */

/* The SSI of the group that the message is about, or NULL. */
const char *radio_group_of(const struct radio_message *message);

/* Groups of two networks may have the same SSI, so a state names its group's, if that is known. */
void radio_group_set_network(const struct radio_message *message, json_t *state);
bool radio_group_is_of_another_network(const struct radio_message *message, const json_t *state);

/* The call is part of this incident. */
void tetra_call_set_incident(struct tetra_call *call, const char *incident_id);

/* The gateway has said that the call is over, so that `incoming` starts another. */
void tetra_call_set_closing(struct tetra_call *call);

/* The next record keeps the call's state. It is the latest call of `group`, unless that is NULL. */
void tetra_call_save(struct radio_records *records, const struct tetra_call *call,
                     const char *group);
void tetra_call_free(struct tetra_call *call);

/* Writes the records of a Call_Event or Call_PTTEvent that has a tetraCallId. */
void tetra_call_write(struct radio_records *records);

#endif
