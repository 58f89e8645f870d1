/* Compares the stored rows of a derived table with those that the reader gives now. */
#ifndef STORE_TABLES_COMPARE_H
#define STORE_TABLES_COMPARE_H

#include "store/db.h"
#include "store/tables/table.h"

/*
 * The start of a query that defines `stored`, the rows that meet the SQL condition, and `given`,
 * those of `rows`, which are its parameters. The caller frees it.
 */
NEVER_NULL char *compare_sides(const struct table *table, const struct params *rows,
                               const char *condition);

/* Whether both sides have the same rows in the same order. */
MUST_CHECK bool compare_is_identical(struct db *db, const char *sides, const struct params *rows,
                                     bool *answer);

#endif
