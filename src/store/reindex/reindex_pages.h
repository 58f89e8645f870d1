/*
 * Derives the rows of stored records again. Each page's rows are replaced in one short transaction,
 * so a query sees either a record's old rows or its new ones.
 */
#ifndef STORE_REINDEX_REINDEX_PAGES_H
#define STORE_REINDEX_REINDEX_PAGES_H

#include "ledger/control/expiry.h"
#include "store/scan/findings.h"
#include "store/scan/ledger_epochs.h"
#include "store/scan/progress.h"

/* Set `db`, and zero the rest. */
struct reindex_job {
    struct db *db;
    struct epochs epochs;
    int64_t count;            /* of the records seen while there was a progress_sink */
    struct findings unread;   /* these keep their rows, so that queries still report them */
    struct range unread_span; /* has all of those */
};

/* Prepares the connection and reads the epochs. Call it again to take in newer records. */
MUST_CHECK bool reindex_pages_begin(struct reindex_job *job);

/* `progress` may be NULL. */
MUST_CHECK bool reindex_pages(struct reindex_job *job, struct range numbers,
                              progress_sink *progress);

void reindex_pages_end(struct reindex_job *job);

#endif
