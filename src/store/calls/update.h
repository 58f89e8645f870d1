/*
 * Brings call_summary into line with records that are added, derived again or removed. Some
 * connection must hold lock_calls() from the first call to the commit. For src/store alone.
 */
#ifndef STORE_CALLS_UPDATE_H
#define STORE_CALLS_UPDATE_H

#include "ledger/control/expiry.h"
#include "store/calls/changes.h"

/* clang-format off */

#define CALL_PROGRESS "(SELECT coalesce(max(last_seq), 0) FROM call_progress)"

/*
 * The queries that may gain or lose a response numbered up to `known` because of the records from
 * `first` to `last`: those with the same id that are nearest in time.
 */
#define CALL_QUERIES_NEAR(first, last, known)                                                      \
    "SELECT DISTINCT near.seq, near.call_key FROM ("                                               \
    "  SELECT * FROM exchange AS own WHERE seq BETWEEN " first " AND " last " AND EXISTS ("        \
    "   SELECT FROM exchange WHERE key = own.key AND NOT is_query AND seq + 0 <= " known           \
    "   AND time BETWEEN own.time - 2 * exchange_window() AND own.time + 2 * exchange_window()"    \
    "   OFFSET 0) OFFSET 0) AS own,"                                                               \
    " unnest(ARRAY[own.time,"                                                                      \
    "  (SELECT max(time) FROM exchange WHERE key = own.key AND is_query AND time < own.time),"     \
    "  (SELECT min(time) FROM exchange WHERE key = own.key AND is_query AND time > own.time)])"    \
    "  AS instant,"                                                                                \
    " LATERAL (SELECT * FROM exchange WHERE key = own.key AND is_query AND time = instant"         \
    "  ORDER BY time, seq LIMIT 1) AS near WHERE near.call_key IS NOT NULL"

/* clang-format on */

/* What a change to the rows of old records affects. A zeroed struct is ready for use. */
struct call_update {
    struct range numbers;
    struct buf keys, queries; /* separated by commas */
    struct call_changes prepared;
};

/* Adds records that follow the progress mark, and moves it to the last of them. */
MUST_CHECK bool call_update_add(struct db *db, struct range numbers);

/* Call this before the rows of these records change, and call_update_free in any case. */
MUST_CHECK bool call_update_begin(struct db *db, struct range numbers, struct call_update *update);

/* Call this once the rows have been derived again. */
MUST_CHECK bool call_update_end_derived(struct db *db, struct call_update *update);

/*
 * Computes the calls as they will be without these records, given as an SQL array. That may read
 * a whole call, so it is apart from the commit, which alarms wait for.
 */
MUST_CHECK bool call_update_prepare_removal(struct db *db, struct call_update *update,
                                            const char *removed);

/* Call this once their rows have been deleted. */
MUST_CHECK bool call_update_end_removed(struct db *db, const struct call_update *update);
void call_update_free(struct call_update *update);

#endif
