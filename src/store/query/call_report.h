/* Counts calls by hour, day or agent. docs/reference/call-reports.md has the formulas. */
#ifndef STORE_QUERY_CALL_REPORT_H
#define STORE_QUERY_CALL_REPORT_H

#include <jansson.h>

#include "config/answer_limits.h"
#include "store/calls/filter.h"
#include "store/query/query.h"

enum call_grouping {
    CALLS_BY_HOUR,
    CALLS_BY_DAY,
    CALLS_BY_AGENT
};

struct call_report_terms {
    struct call_filter filter;
    enum call_grouping by;
    char *time_zone;
    struct answer_limits limits;
    char *description; /* for the access record */
};

/*
 * Fills the object `report` with what /api/reports/calls returns, and commits the access record.
 * Returns QUERY_UNKNOWN_ID if there is no such time zone.
 */
enum query_result call_report_read(struct db *db, const struct viewer *viewer,
                                   const struct call_report_terms *terms, json_t *report,
                                   struct error *err);

void call_report_terms_free(struct call_report_terms *terms);

#endif
