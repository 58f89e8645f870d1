/* Records an alarm and its Acknowledge as a call of their own. */
#ifndef CFATS_RECORD_ALARM_H
#define CFATS_RECORD_ALARM_H

#include "cfats/record/reply.h"

#define CFATS_CANNOT_STORE "the Alarm cannot be stored now; report it by other means"

/*
 * Records a usable Alarm and builds its Acknowledge, which is OK if `fault` is NULL. `records` and
 * `reply` must both be empty.
 */
void cfats_alarm_record(struct cfats_records *records, const struct cfats_input *input,
                        bool is_out_of_range, const char *fault, struct cfats_reply *reply);

/*
 * Replaces the OK in `reply` with a not-OK, because its records were not committed in time. Takes
 * ownership of `uncommitted`, and keeps the records that are still true under the same log ids.
 */
void cfats_alarm_withdraw(struct cfats_records *records, struct group *uncommitted,
                          bool may_be_stored, struct cfats_reply *reply);

/* Returns the same id for every report of one fire, on any circuit. The caller frees it. */
NEVER_NULL char *cfats_alarm_incident_id(const char *operator_id, int alarm_number,
                                         int64_t detected, const char *agency_id);

#endif
