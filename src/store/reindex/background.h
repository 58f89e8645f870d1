/*
 * The thread that derives again, newest first, the records that another version of the reader
 * derived. Its progress is in the database, so it goes on after a restart.
 */
#ifndef STORE_REINDEX_BACKGROUND_H
#define STORE_REINDEX_BACKGROUND_H

#include "store/write/ledger_store.h"
#include "store/write/writer.h"

struct background_reindex;

NEVER_NULL struct background_reindex *
background_reindex_start(const char *conninfo, struct ledger_store *ledger, struct writer *writer);

/* Call it while the writer still runs. */
void background_reindex_stop(struct background_reindex *reindex);
void background_reindex_free(struct background_reindex *reindex);

/* How many records are left, or -1 if the database has not answered yet. Thread-safe. */
int64_t background_reindex_pending(const struct background_reindex *reindex);

#endif
