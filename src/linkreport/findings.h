/* What one record of a trail adds to the report. The trail view marks its records by the same. */
#ifndef LINKREPORT_FINDINGS_H
#define LINKREPORT_FINDINGS_H

#include "store/query/cfats_trail.h"

enum alarm_kind {
    ALARM_LIVE,
    ALARM_TEST,
    ALARM_UNUSABLE, /* it could not be read, or came outside a session */
    ALARM_KINDS
};

enum alarm_outcome {
    ALARM_ACCEPTED,
    ALARM_REFUSED,
    ALARM_UNDELIVERED,
    ALARM_UNANSWERED,
    ALARM_OUTCOMES
};

struct alarm_words {
    const char *name;  /* for programs */
    const char *title; /* for people */
};

extern const struct alarm_words alarm_kinds[ALARM_KINDS];
extern const struct alarm_words alarm_outcomes[ALARM_OUTCOMES];

/* Returns false unless the record is an Alarm message. */
MUST_CHECK bool findings_alarm(const struct trail_record *record, enum alarm_kind *kind,
                               enum alarm_outcome *outcome);

/* Adds the text of each deviation that the event shows. */
void findings_deviations(const struct event *event, struct strlist *texts);

/* The same for deviations that differ only in their numbers. The caller frees it. */
NEVER_NULL char *findings_deviation_kind(const char *text);

#endif
