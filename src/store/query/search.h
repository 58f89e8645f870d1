/*
 * Searches for incidents and calls, newest first, a page at a time. docs/reference/queries.md has
 * the rules.
 */
#ifndef STORE_SEARCH_H
#define STORE_SEARCH_H

#include "store/query/query.h"
#include "store/query/search_result.h"

enum search_stage {
    SEARCH_BY_ID,
    SEARCH_IN_WORDS,
    SEARCH_IN_IDS,
    SEARCH_IN_LOG_IDS,
    SEARCH_IN_AREA,
    SEARCH_IN_ALL,
    SEARCH_ENDED
};

/* Where a search resumes: in this stage, with the events before this time and number. */
struct search_cursor {
    enum search_stage stage;
    int64_t time, seq;
    bool is_by_arrival; /* the stage reads in order of arrival, and `time` is one of arrival */
};

/* Strings may be NULL, for no such condition. */
struct search_terms {
    char *text;
    char *agency;
    char *source;       /* as record_source_name returns it */
    struct shape area;  /* `kind` is 0 for no area */
    int64_t start, end; /* of event time */
    int64_t arrived_start, arrived_end;
    bool has_period, has_arrival; /* whether an end of each of those was given */
    bool wants_calls;             /* include calls with no incident; a text search always does */
    size_t limit;
    struct search_cursor cursor;
    char *description; /* all these terms as text, for the access record */
};

struct search_page {
    struct search_result *results;
    size_t count;
    struct search_cursor next; /* a page may be short, or empty, and still have more after it */
    bool has_long_texts;       /* the period has texts too long to be fully indexed */
};

/* Returns QUERY_DONE or QUERY_UNAVAILABLE. Writes one access record, if anything was found. */
enum query_result search_run(struct db *db, const struct viewer *viewer,
                             const struct search_terms *terms, struct search_page *page,
                             struct error *err);

void search_page_free(struct search_page *page);
void search_terms_free(struct search_terms *terms);

#endif
