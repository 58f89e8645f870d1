/* Applies the schema migrations in sql/ to a database. Internal to src/store. */
#ifndef STORE_MIGRATE_H
#define STORE_MIGRATE_H

#include "store/db.h"

/* Whoever changes the schema takes this first. */
#define MIGRATE_LOCK "SELECT pg_advisory_xact_lock(1765960807, 1)"

/* Runs in one transaction, one node at a time. Fails if the database is newer than the program. */
MUST_CHECK bool migrate(struct db *db);

/* Changes nothing, and fails unless the database has exactly this program's migrations. */
MUST_CHECK bool migrate_check(struct db *db);

/* The same, but also accepts any database since format 1, whose evidence can still be read. */
MUST_CHECK bool migrate_check_readable(struct db *db);

/* The number of the database's last migration. Fails unless this program has that one. */
MUST_CHECK bool migrate_version(struct db *db, int64_t *version);
bool migrate_is_latest(int64_t version);

/* The SQL of one of this program's migrations. Number 0 is what comes before the first. */
const char *migrate_text(int64_t number);

#endif
