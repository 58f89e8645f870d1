/* Verifies or rebuilds all of call_summary, from every record of each call. For src/store alone. */
#ifndef STORE_CALLS_WHOLE_TABLE_H
#define STORE_CALLS_WHOLE_TABLE_H

#include "store/db.h"
#include "store/scan/findings.h"

/*
 * Adds each fault of the table and of its progress mark. It passes over the calls that have a
 * record that is yet to be derived again. Call it in a snapshot transaction.
 */
MUST_CHECK bool calls_verify(struct db *db, struct findings *faults);

/* Corrects the mark and each row, a few at a time, and then catches up with the log. */
MUST_CHECK bool calls_rebuild(struct db *db);

#endif
