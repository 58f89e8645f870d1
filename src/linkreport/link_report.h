/* How an operator's alarm link did in a period. docs/reference/link-report.md has the formulas. */
#ifndef LINKREPORT_LINK_REPORT_H
#define LINKREPORT_LINK_REPORT_H

#include "config/settings.h"
#include "linkreport/ack_waits.h"
#include "linkreport/findings.h"
#include "linkreport/uptime.h"

struct link_deviation {
    char *kind; /* NULL for the last, which counts those that are past the limit of kinds */
    char *example;
    int64_t count, first, last;
};

struct link_report {
    const struct timeline_terms *terms;
    const struct user *user;
    bool is_known;        /* the operator has a link or an alarm that the user may see */
    bool has_expired;     /* records of the period may have expired */
    bool may_miss_outage; /* one that began before the oldest record that is left */
    bool is_too_long;     /* the period has more sessions than one report can take */
    int64_t damaged;      /* records of the period that cannot be read */
    int64_t alarms[ALARM_KINDS][ALARM_OUTCOMES];
    int64_t repeats;
    struct ack_waits waits;
    struct link_deviation *deviations; /* the most frequent first */
    size_t deviation_count;
    struct link_sessions sessions;
    struct link_uptimes uptimes;
};

/*
 * Zero the report, and set its first two members. It needs link_report_free whatever the result.
 * This writes no access record.
 */
MUST_CHECK bool link_report_read(struct link_report *report, struct db *db,
                                 const struct settings *settings, struct error *err);
void link_report_free(struct link_report *report);

int64_t link_report_count(const struct link_report *report, enum alarm_kind kind);
int64_t link_report_refused(const struct link_report *report); /* of every kind */

/* Adds a sentence for each thing that the figures leave out. */
void link_report_cautions(const struct link_report *report, struct strlist *sentences);

/* A working link has a record at least this often. */
int64_t link_report_max_silence(const struct settings *settings);

#endif
