/*
 * Compares the database's functions, views, triggers, rules and row security with what the
 * migrations in this program make, and repairs them. Internal to src/store.
 */
#ifndef STORE_SCHEMA_SCHEMA_H
#define STORE_SCHEMA_SCHEMA_H

#include "store/db.h"
#include "store/scan/findings.h"

/*
 * Needs only read access, and works on a standby. `db` must not be in a transaction, and may be
 * connected again. Fails only if the database could not be read.
 */
MUST_CHECK bool schema_compare(struct db *db, struct findings *differences);

/* Repairs all the differences in one transaction. Fails if any is left. */
MUST_CHECK bool schema_repair(struct db *db, struct findings *repaired);

#endif
