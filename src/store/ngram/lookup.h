/*
 * Asks the sieve which records a search need read. For src/store alone.
 *
 * `numbers` becomes the text of an int8multirange, for the caller to free, that has every record
 * that matches, and every one that is still to come. It becomes NULL if that would be too much of
 * the log, which is then better read from the newest.
 */
#ifndef STORE_NGRAM_LOOKUP_H
#define STORE_NGRAM_LOOKUP_H

#include "store/ngram/segment.h"

/* For the records that have the `len` bytes of `part` in a field. */
MUST_CHECK bool ngram_lookup_part(struct db *db, enum ngram_field field, const char *part,
                                  size_t len, char **numbers);

/* For those that fit a query of tokenizer_query, in a period. */
MUST_CHECK bool ngram_lookup_keywords(struct db *db, const char *query, int64_t start, int64_t end,
                                      char **numbers);

/* The rows of a table that the parameter `numbers` names, as `sifted`. */
#define NGRAM_CANDIDATES(numbers, table)                                                           \
    " unnest(" numbers "::int8multirange) AS run, LATERAL (SELECT * FROM " table                   \
    "   WHERE seq >= lower(run) AND seq < upper(run) OFFSET 0) AS sifted"

#endif
