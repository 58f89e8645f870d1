/*
 * A segment of the n-gram index: a bit matrix for a range of records. Each gram (four consecutive
 * bytes of their ids and keywords) is hashed to a slot. Each slot has one bit per block of records,
 * which is set if the block has such a gram. A text can be in a block only if all its grams are.
 *
 * The slots are stored one after another, so a search reads a few bytes of a segment for each gram.
 * The matrix is split into pieces of equal size. For src/store alone.
 */
#ifndef STORE_NGRAM_SEGMENT_H
#define STORE_NGRAM_SEGMENT_H

#include "ledger/control/expiry.h"
#include "store/db.h"

enum {
    NGRAM_BYTES = 4,
    NGRAM_SLOTS = 1 << 15, /* ordinary calls set about an eighth of a block's bits */
    NGRAM_PIECE_BYTES = 1024,

    /* In records. A segment starts at a multiple of its size. */
    NGRAM_BLOCK = 128,
    NGRAM_SEGMENT_GROWTH = 16,
    NGRAM_SEGMENT_SMALLEST = 8 * NGRAM_BLOCK,
    NGRAM_SEGMENT_LARGEST = NGRAM_SEGMENT_SMALLEST * NGRAM_SEGMENT_GROWTH * NGRAM_SEGMENT_GROWTH,
};

/* The field in which a gram occurs. It is part of the hash. */
enum ngram_field {
    NGRAM_FIELD_LOG_ID, /* the unique part, and the logger's name */
    NGRAM_FIELD_ID,     /* of the call or the incident */
    NGRAM_FIELD_KEYWORDS
};

/* ASCII letters count as lower case. */
uint32_t ngram_segment_slot(enum ngram_field field, const char *gram);

/* Returns the number of bytes in each slot, or 0 if this is not a valid range for a segment. */
size_t ngram_segment_width(struct range numbers);

/* Lists the stored segments, in order. The caller frees the array, even on failure. */
MUST_CHECK bool ngram_segment_list(struct db *db, struct range **segments, size_t *count);

/*
 * These two build the segment from the records' tables. They must run in a transaction, and change
 * the planner's settings for the rest of it.
 */
MUST_CHECK bool ngram_segment_store(struct db *db, struct range numbers);
MUST_CHECK bool ngram_segment_compare(struct db *db, struct range numbers, bool *matches);

#endif
