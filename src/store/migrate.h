/* Brings a database up to the migrations in sql/. For src/store alone. */
#ifndef STORE_MIGRATE_H
#define STORE_MIGRATE_H

#include "store/db.h"

/* All in one transaction, which nodes take in turn. A database newer than the program fails. */
MUST_CHECK bool migrate(struct db *db);

/* Changes nothing, and fails unless the database has just the migrations of this program. */
MUST_CHECK bool migrate_check(struct db *db);

#endif
