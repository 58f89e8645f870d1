/* How far call_summary has followed the log, and catching up with it. */
#ifndef STORE_CALLS_PROGRESS_H
#define STORE_CALLS_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

#include "util/mem.h"

struct db;

struct call_progress {
    int64_t last_seq;        /* the newest record that the table reflects */
    int64_t new_records;     /* how many follow it */
    int64_t stale_records;   /* how many another version of the reader derived */
    int64_t pending_records; /* those of both kinds that the table may lack */
};

/*
 * Adds one batch of records, if any follow the mark, in its own transaction. Any node may. It adds
 * none if another connection keeps the table locked for a second.
 */
MUST_CHECK bool calls_advance(struct db *db, struct call_progress *out);

/*
 * Connects, and adds the records that are stored by now, for about a second at most. Call it
 * before reading the table, outside a transaction.
 */
MUST_CHECK bool calls_catch_up(struct db *db, struct call_progress *out);

#endif
