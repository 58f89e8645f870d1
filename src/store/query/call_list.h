/* Lists calls from call_summary, and the changes to such a list. See docs/reference/calls.md. */
#ifndef STORE_QUERY_CALL_LIST_H
#define STORE_QUERY_CALL_LIST_H

#include <jansson.h>

#include "ledger/control/expiry.h"
#include "store/calls/filter.h"
#include "store/calls/progress.h"
#include "store/query/query.h"

enum {
    CALL_LIST_PAGE_MAX = 1000
};

/* A call's place in a sorted list. */
struct call_cursor {
    int64_t start;
    struct id_key key;
    int64_t number; /* the value that is sorted by, if it is a number */
    char *text;     /* or else this; may be NULL */
};

struct call_list_terms {
    struct call_filter filter;
    size_t sort; /* from call_list_find_sort */
    bool is_descending;
    size_t limit; /* 0 for every call */
    bool has_cursor;
    struct call_cursor cursor; /* the list starts after this */
    char *description;         /* the filter as text, for the access record */
};

/* Receives a call as the API shows it, and keeps no reference. Returning false cancels the list. */
typedef bool call_sink(void *arg, json_t *call);

struct call_list_result {
    bool has_more;
    struct call_cursor last; /* the caller frees its text */
};

MUST_CHECK bool call_list_find_sort(const char *name, size_t *sort);

/*
 * Passes calls to the sink, after their access record is committed. Call calls_catch_up first.
 * Returns QUERY_DONE or QUERY_UNAVAILABLE.
 */
enum query_result call_list_read(struct db *db, const struct viewer *viewer,
                                 const struct call_list_terms *terms, call_sink *sink, void *arg,
                                 struct call_list_result *out, struct error *err);

/*
 * Of the calls with a record in `numbers`, adds those that match to `calls`, and the ids of the
 * others that are open to the user to `removed`. It writes no access record, so the caller must
 * know that the user's reading of this list has one.
 */
enum query_result call_list_changes(struct db *db, const struct user *user,
                                    const struct call_filter *filter, struct range numbers,
                                    json_t *calls, json_t *removed, struct error *err);

/* The same as calls_catch_up, for callers outside the store. */
MUST_CHECK bool call_list_catch_up(struct db *db, struct call_progress *out, struct error *err);

void call_list_terms_free(struct call_list_terms *terms);

#endif
