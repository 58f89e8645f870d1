/* Reads a period of an operator's trail, without the content of its routine records. */
#ifndef STORE_QUERY_CFATS_TRAIL_H
#define STORE_QUERY_CFATS_TRAIL_H

#include "store/query/timeline.h"

struct trail_record {
    struct timeline_item item; /* a routine record may have neither an entry nor a fault */
    bool is_alive;             /* as cfats_routine_is_alive */
    bool begins_connection;    /* only from cfats_trail_by_connection */

    /* For an alarm that has a call of its own. They hold whatever the period. */
    bool is_repeat;
    const char *answer; /* the last AlarmAnswer, or NULL */
    int64_t answered;   /* the time of its last Acknowledge, or 0 */
};

/* It must not use the connection. Returning false cancels the query. */
typedef bool trail_sink(void *arg, const struct trail_record *record);

/*
 * None of these writes an access record: the caller commits one with timeline_log_access before it
 * returns anything. `terms` are those of an operator.
 */

/* In order of time. The content is left out of each record that alive_run_add would fold. */
MUST_CHECK bool cfats_trail_by_time(struct db *db, const struct user *user,
                                    const struct timeline_terms *terms, trail_sink *sink, void *arg,
                                    struct error *err);

/*
 * One connection after another, each in order of time, and with its first record whole. It also has
 * what explains the period's edges: the records within `margin` of it, the last records of each
 * circuit's latest connection before that, and the end of each of these connections.
 */
MUST_CHECK bool cfats_trail_by_connection(struct db *db, const struct user *user,
                                          const struct timeline_terms *terms, int64_t margin,
                                          trail_sink *sink, void *arg, struct error *err);

struct trail_extent {
    bool has_link;         /* the user may see a link of the operator, at any time */
    bool has_expired;      /* any record of the log has expired */
    int64_t expired_until; /* then, when the last of them arrived */
};

MUST_CHECK bool cfats_trail_extent(struct db *db, const struct user *user, const char *operator_id,
                                   struct trail_extent *extent, struct error *err);

#endif
