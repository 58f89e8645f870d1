/* A bundle's report: one HTML page with no scripts and no outside resources, made to be printed. */
#ifndef EVIDENCE_HTML_REPORT_H
#define EVIDENCE_HTML_REPORT_H

#include "evidence/bundle_media.h"
#include "store/query/proof.h"
#include "store/query/timeline.h"
#include "util/time_zone.h"

/* What the rows so far add up to. Zero it, and set the zone. */
struct report {
    const struct zone *zone; /* in which times are shown */
    int64_t count, missing_count;
    int64_t first_time, last_time;
    struct strlist calls, incidents, agencies; /* the first few of each */
};

struct report_cover {
    const struct timeline_terms *terms;
    const char *name; /* of the subject, as timeline_head has it */
    const char *agency_id, *user, *key_id;
    int64_t created;
    bool has_expired;
    const struct strlist *limited_to; /* the exporter's agencies, if they may hide records */
    const struct expiry_mentions *expiries;
    const struct strlist *checkpoints;
    const struct exhibits *exhibits;
};

/* `file` holds the record; it is NULL for an item that has a fault. */
void report_add_row(struct report *report, const struct timeline_item *item, const char *file,
                    struct buf *html);

/* What goes before and after the rows, once they are all known. */
void report_begin(const struct report *report, const struct report_cover *cover, struct buf *html);
void report_end(const struct report *report, const struct report_cover *cover, struct buf *html);

void report_free(struct report *report);

#endif
