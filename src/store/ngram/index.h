/* Keeps the sieve's tiles true to the records. For src/store alone. */
#ifndef STORE_NGRAM_INDEX_H
#define STORE_NGRAM_INDEX_H

#include "store/ngram/segment.h"

/*
 * Covers the log with the largest tiles that fit, down to `smallest` records, each in a transaction
 * of its own. Any number of nodes may do this at once.
 */
MUST_CHECK bool ngram_index_extend(struct db *db, int64_t smallest);

/* Deletes the tiles that have any of these records. Someone must hold lock_old_rows meanwhile. */
MUST_CHECK bool ngram_index_drop(struct db *db, struct range numbers);

MUST_CHECK bool ngram_index_rebuild(struct db *db);

/* Gives each tile that is not what its records' rows give. It needs a snapshot's transaction. */
MUST_CHECK bool ngram_index_verify(struct db *db, void (*on_false)(void *arg, struct range tile),
                                   void *arg);

#endif
