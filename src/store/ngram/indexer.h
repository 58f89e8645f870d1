/* The thread that extends the n-gram index in the background, so that intake never waits for it. */
#ifndef STORE_NGRAM_INDEXER_H
#define STORE_NGRAM_INDEXER_H

#include "store/write/ledger_store.h"
#include "store/write/writer.h"

struct ngram_indexer;

NEVER_NULL struct ngram_indexer *
ngram_indexer_start(const char *conninfo, struct ledger_store *ledger, struct writer *writer);

/* Also frees it. */
void ngram_indexer_stop(struct ngram_indexer *indexer);

#endif
