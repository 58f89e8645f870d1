/* Finds incidents and calls, newest first, a page at a time. docs/reference/http-api.md has the
 * rules. */
#ifndef STORE_SEARCH_H
#define STORE_SEARCH_H

#include "store/query/query.h"
#include "store/query/search_result.h"

enum search_stage {
    SEARCH_BEGUN,
    SEARCH_IN_WORDS,
    SEARCH_IN_IDS,
    SEARCH_IN_LOG_IDS,
    SEARCH_IN_AREA,
    SEARCH_IN_ALL,
    SEARCH_ENDED
};

/* How far a search has come. It goes on with the events before this time and number. */
struct search_cursor {
    enum search_stage stage;
    int64_t time, seq;
};

/* Strings may be NULL, for no such condition. */
struct search_terms {
    char *text;
    char *agency;
    char *source;      /* as record_source_name has it */
    struct shape area; /* no `kind` for none */
    int64_t start, end;
    bool wants_calls; /* those with no incident; a question finds them anyway */
    size_t limit;
    struct search_cursor place;
    char *words; /* all this, for the record of the read */
};

struct search_page {
    struct search_result *subjects;
    size_t count;
    struct search_cursor next; /* a page may be short, or empty, and still have more after it */
    bool has_long_texts;       /* the period has some whose ends are not indexed */
};

/* Gives QUERY_DONE or QUERY_UNAVAILABLE. One record is made of the read, if anything was found. */
enum query_result search_run(struct db *db, const struct viewer *viewer,
                             const struct search_terms *terms, struct search_page *page,
                             struct error *err);

void search_page_free(struct search_page *page);
void search_terms_free(struct search_terms *terms);

#endif
