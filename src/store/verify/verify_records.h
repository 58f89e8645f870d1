/* The part of verification that reads every record, on several threads. For src/store alone. */
#ifndef STORE_VERIFY_VERIFY_RECORDS_H
#define STORE_VERIFY_VERIFY_RECORDS_H

#include "store/scan/ledger_epochs.h"
#include "store/verify/options.h"
#include "store/verify/result.h"

/* Begins a read-only transaction that sees one snapshot of the database. */
MUST_CHECK bool verify_records_begin_snapshot(struct db *db);

/* Checks each record and its derived rows, as the transaction of `db` sees them. */
MUST_CHECK bool verify_records(struct db *db, const struct epochs *epochs,
                               const struct keyring *trusted, progress_sink *progress,
                               struct verify_result *result);

#endif
