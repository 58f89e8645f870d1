/*
 * Finds whether two queries mean the same, by comparing their plans. PostgreSQL keeps a view, a
 * trigger's condition and a RETURN body only in parsed form, and prints them in its own spelling,
 * which differs between its versions. Creating our own to compare them would need the right to
 * write, and EXPLAIN does not. Internal to src/store/schema.
 */
#ifndef STORE_SCHEMA_PLANS_H
#define STORE_SCHEMA_PLANS_H

#include "store/db.h"

/*
 * `begin` starts the transaction in which they are planned. A query that is not valid there is like
 * no other. Fails only if the database does.
 */
MUST_CHECK bool plans_compare(struct db *db, const char *begin, const char *a, const char *b,
                              bool *is_same);

#endif
