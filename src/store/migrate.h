/* Applies the schema migrations in sql/ to a database. Internal to src/store. */
#ifndef STORE_MIGRATE_H
#define STORE_MIGRATE_H

#include "store/db.h"

/* Runs in one transaction, one node at a time. Fails if the database is newer than the program. */
MUST_CHECK bool migrate(struct db *db);

/* Changes nothing, and fails unless the database has exactly this program's migrations. */
MUST_CHECK bool migrate_check(struct db *db);

/* The same, but also accepts a database of format 1, which a reader of the evidence can handle. */
MUST_CHECK bool migrate_check_readable(struct db *db);

#endif
