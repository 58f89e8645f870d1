/* The thread that extends the sieve behind the writer, so that no event waits for that. */
#ifndef STORE_NGRAM_INDEXER_H
#define STORE_NGRAM_INDEXER_H

#include "store/write/ledger_store.h"

struct indexer;

NEVER_NULL struct indexer *indexer_start(const char *conninfo, struct ledger *ledger,
                                         struct writer *writer);

/* Also frees it. */
void indexer_stop(struct indexer *indexer);

#endif
