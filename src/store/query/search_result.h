/* Loads the summary that a search shows for an incident, a call, or a record that is in neither. */
#ifndef STORE_QUERY_SEARCH_RESULT_H
#define STORE_QUERY_SEARCH_RESULT_H

#include "event/event.h"

struct db;

/* A record that represents a result, or shows why it matched. */
struct excerpt {
    char *log_id;
    char *sentence; /* or why the record cannot be read */
    bool is_damaged;
};

enum search_result_kind {
    RESULT_INCIDENT,
    RESULT_CALL,
    RESULT_EVENT
};

struct search_result {
    enum search_result_kind kind;
    struct id_key key; /* the same for incidents that are merged */
    char *id;
    int64_t first, last; /* event times */
    int64_t event_count, call_count, incident_count;
    struct strlist agencies; /* the first few */
    const char *source;      /* of the headline, or NULL */
    bool has_position;
    struct position position; /* the middle of its latest location */
    struct excerpt headline;
    struct excerpt match; /* empty unless the search shows its hit, and that is not the headline */
};

/*
 * For src/store alone, which must have checked that the viewer may see it. `key` is that of the
 * incident or the call. `seq` is the record that matched, or 0 to show none. Call
 * search_result_free even on failure.
 */
MUST_CHECK bool search_result_read(struct db *db, enum search_result_kind kind,
                                   const struct id_key *key, int64_t seq,
                                   struct search_result *result);
void search_result_free(struct search_result *result);

#endif
