/* Maps TETRA call ids to calls in the log, and tracks who has the floor in each. */
#ifndef RADIO_TETRA_CALL_H
#define RADIO_TETRA_CALL_H

#include "radio/records.h"

#define STATE_CALL "call"   /* keyed by tetraCallId */
#define STATE_GROUP "group" /* keyed by a group's SSI: its latest call */

/* A zeroed struct is no call. */
struct tetra_call {
    char *number; /* the tetraCallId */
    json_t *state;
};

/*
 * Finds the open call of the message's tetraCallId, or starts one. With `may_be_over`, a call that
 * has just been disconnected also matches. With no tetraCallId, it finds the open call of `group`,
 * if that is not NULL and has one.
 */
void tetra_call_find_or_start(struct radio_records *records, const char *group, bool may_be_over,
                              struct tetra_call *call);

const char *tetra_call_id(const struct tetra_call *call); /* NULL for no call */

/* The SSI of the group that the message is about, or NULL. */
const char *radio_group_of(const struct radio_message *message);

/* Groups in two networks may have the same SSI, so a state names its group's network, if known. */
void radio_group_set_network(const struct radio_message *message, json_t *state);
bool radio_group_is_of_another_network(const struct radio_message *message, const json_t *state);

/* Marks the call as part of this incident. */
void tetra_call_set_incident(struct tetra_call *call, const char *incident_id);

/* Notes that the gateway has reported the call over, so that `incoming` starts a new one. */
void tetra_call_set_closing(struct tetra_call *call);

/*
 * Stores the call's state in the next record, and makes it the latest call of `group` unless that
 * is NULL.
 */
void tetra_call_save(struct radio_records *records, const struct tetra_call *call,
                     const char *group);
void tetra_call_free(struct tetra_call *call);

/* Writes the records of a Call_Event or Call_PTTEvent that has a tetraCallId. */
void tetra_call_write(struct radio_records *records);

#endif
