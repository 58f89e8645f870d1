/* The part of verification that compares the derived rows of a page with its records. */
#ifndef STORE_VERIFY_VERIFY_ROWS_H
#define STORE_VERIFY_VERIFY_ROWS_H

#include "store/scan/log_scanner.h"
#include "store/tables/rows.h"

/* Reports each record whose rows that meet the SQL condition are not `rows`, which it frees. */
MUST_CHECK bool verify_rows(struct db *db, const struct table *table, struct params *rows,
                            const char *condition, const struct log_page_visitor *visitor);

#endif
