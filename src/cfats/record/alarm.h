/* An alarm and its Acknowledge, as a call of their own. */
#ifndef CFATS_RECORD_ALARM_H
#define CFATS_RECORD_ALARM_H

#include "cfats/record/reply.h"

#define CFATS_CANNOT_STORE "the Alarm cannot be stored now; report it by other means"

/*
 * Records a usable Alarm and makes its Acknowledge, which is OK if `fault` is NULL. The trail must
 * hold no other records, and `reply` no message.
 */
void cfats_alarm_record(struct cfats_records *records, const struct cfats_input *input,
                        bool is_out_of_range, const char *fault, struct cfats_reply *reply);

/*
 * Turns the promise in `reply` into a not-OK, since its `records` were not committed in time. Takes
 * those records, and keeps under the same log ids the ones that are still true.
 */
void cfats_alarm_withdraw(struct cfats_records *records, struct group *uncommitted,
                          bool may_be_stored, struct cfats_reply *reply);

/* The same for every report of one fire, on any circuit. The caller frees it. */
NEVER_NULL char *cfats_alarm_incident_id(const char *operator_id, int alarm_number,
                                         int64_t detected, const char *agency_id);

#endif
