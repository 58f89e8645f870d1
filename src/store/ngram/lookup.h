/*
 * Uses the n-gram index to find which records a search must read. For src/store alone.
 *
 * `numbers` is set to the text of an int8multirange that includes every matching record and every
 * future one. The caller frees it. It is set to NULL if that would be too much of the log, which is
 * then better scanned from the newest record.
 */
#ifndef STORE_NGRAM_LOOKUP_H
#define STORE_NGRAM_LOOKUP_H

#include "store/ngram/segment.h"

/* For the records that have the `len` bytes of `part` in a field. */
MUST_CHECK bool ngram_lookup_part(struct db *db, enum ngram_field field, const char *part,
                                  size_t len, char **numbers);

/* For the records in a period that match a query from tsquery_of. */
MUST_CHECK bool ngram_lookup_keywords(struct db *db, const char *query, int64_t start, int64_t end,
                                      char **numbers);

/* The rows of `table` whose seq is in the parameter `numbers`, under the alias `candidate`. */
#define NGRAM_CANDIDATES(numbers, table)                                                           \
    " unnest(" numbers "::int8multirange) AS run, LATERAL (SELECT * FROM " table                   \
    "   WHERE seq >= lower(run) AND seq < upper(run) OFFSET 0) AS candidate"

#endif
