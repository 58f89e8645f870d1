/*
 * A tile of the sieve: a matrix of bits for a run of records. Every four bytes in a row of their
 * ids and keywords, a gram, are hashed to a slot. Each slot has a bit for each block of records,
 * which is set if the block has such a gram. A text can be in a block only if all its grams are.
 *
 * The slots lie one after another, so a search reads a few bytes of a tile for each gram. They are
 * stored in pieces of equal size. For src/store alone.
 */
#ifndef STORE_NGRAM_SEGMENT_H
#define STORE_NGRAM_SEGMENT_H

#include "ledger/control/expiry.h"
#include "store/db.h"

enum {
    NGRAM_BYTES = 4,
    NGRAM_SLOTS = 1 << 15, /* ordinary calls set about an eighth of a block's bits */
    NGRAM_PIECE_BYTES = 1024,

    /* In records. A tile starts at a multiple of its size. */
    NGRAM_BLOCK = 128,
    NGRAM_SEGMENT_GROWTH = 16,
    NGRAM_SEGMENT_SMALLEST = 8 * NGRAM_BLOCK,
    NGRAM_SEGMENT_LARGEST = NGRAM_SEGMENT_SMALLEST * NGRAM_SEGMENT_GROWTH * NGRAM_SEGMENT_GROWTH,
};

/* Where a gram was seen. It is hashed too. */
enum ngram_field {
    NGRAM_FIELD_LOG_ID, /* the unique part, and the logger's name */
    NGRAM_FIELD_ID,     /* of the call or the incident */
    NGRAM_FIELD_KEYWORDS
};

/* ASCII letters count as lower case. */
uint32_t ngram_segment_slot(enum ngram_field field, const char *gram);

/* The bytes in each slot, or 0 if no tile can have these numbers. */
size_t ngram_segment_width(struct range numbers);

/* The tiles that are stored, in order. The caller frees the array in any case. */
MUST_CHECK bool ngram_segment_list(struct db *db, struct range **tiles, size_t *count);

/* These two make the tile from the tables of the records, and change the planner's settings for the
 * rest of the transaction, which they need. */
MUST_CHECK bool ngram_segment_store(struct db *db, struct range numbers);
MUST_CHECK bool ngram_segment_compare(struct db *db, struct range numbers, bool *is_as_stored);

#endif
