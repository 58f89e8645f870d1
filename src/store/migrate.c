#include "store/migrate.h"

#include <inttypes.h>
#include <string.h>

#include "util/embedded.h"
#include "util/log.h"
#include "util/text.h"

#define NO_PRIVILEGE "42501"

enum {
    FORMAT_1_MIGRATIONS = 10
};

/* Migration `number`, counted from 1, or NULL past the last. */
static const struct embedded_file *migration(int64_t number)
{
    for (const struct embedded_file *file = embedded_files; file->path; file++)
        if (text_starts(file->path, "sql/") && strtol(file->path + 4, NULL, 10) == number)
            return file;
    return NULL;
}

const char *migrate_text(int64_t number)
{
    return number ? migration(number)->text
                  : "CREATE TABLE migration (number integer PRIMARY KEY,"
                    " applied timestamptz NOT NULL DEFAULT now())";
}

static bool read_version(struct db *db, int64_t *version)
{
    return db_number(db, "SELECT count(to_regclass('migration'))", NULL, version) &&
           (!*version || db_number(db, "SELECT max(number)::bigint FROM migration", NULL, version));
}

static bool require(struct db *db, const char *count_sql, const char *message)
{
    int64_t count;
    return db_number(db, count_sql, NULL, &count) && (count || db_fail(db, "%s", message));
}

static bool add_postgis(struct db *db)
{
    if (!require(db, "SELECT count(*) FROM pg_available_extensions WHERE name = 'postgis'",
                 "PostGIS is missing on the database server; install it there (on Debian, "
                 "the package postgresql-VERSION-postgis-3)"))
        return false;
    if (db_script(db, "CREATE EXTENSION IF NOT EXISTS postgis"))
        return require(db, "SELECT count(to_regtype('geography'))",
                       "PostGIS is in a schema that is not on this role's search_path") &&
               require(db, "SELECT count(*) FROM pg_proc WHERE proname = 'st_dumpsegments'",
                       "PostGIS is older than 3.2; upgrade it");
    if (strcmp(db->sqlstate, NO_PRIVILEGE) == 0)
        error_set(&db->cause,
                  "PostGIS is not enabled in this database, and this role lacks the "
                  "privilege to do it; as a superuser, run CREATE EXTENSION postgis");
    return false;
}

static bool prepare_empty_database(struct db *db)
{
    return require(db, "SELECT count(*) WHERE current_setting('server_encoding') = 'UTF8'",
                   "the database's encoding is not UTF8; create it with ENCODING 'UTF8'") &&
           add_postgis(db) && db_script(db, migrate_text(0));
}

static bool apply(struct db *db, int64_t number)
{
    struct params params = {0};
    if (!db_script(db, migration(number)->text))
        return false;
    log_info("applying %s", migration(number)->path);
    params_int(&params, number);
    return db_query(db, "INSERT INTO migration VALUES ($1)", &params, NULL, NULL);
}

static bool is_known(struct db *db, int64_t version)
{
    return !version || migration(version) ||
           db_fail(db,
                   "the database is newer than this program: it has migration %" PRId64
                   "; upgrade i3logger",
                   version);
}

static bool apply_missing(struct db *db)
{
    int64_t version;
    if (!db_script(db, "BEGIN; " MIGRATE_LOCK) || !read_version(db, &version) ||
        !is_known(db, version))
        return false;
    if (!version && !prepare_empty_database(db))
        return false;
    /* On a large log, migrations outlast any request's deadline, and would then never finish. */
    int64_t deadline = db->deadline;
    if (migration(version + 1))
        db->deadline = INT64_MAX;
    bool ok = true;
    while (ok && migration(++version))
        ok = apply(db, version);
    ok = ok && db_script(db, "COMMIT");
    db->deadline = deadline;
    return ok;
}

bool migrate(struct db *db)
{
    if (apply_missing(db))
        return true;
    if (strcmp(db->sqlstate, NO_PRIVILEGE) == 0 && !strstr(db->cause.text, "privilege"))
        error_set(&db->cause, "the role lacks a privilege; make it the owner of the database (%s)",
                  db->cause.text);
    db_disconnect(db);
    return false;
}

bool migrate_version(struct db *db, int64_t *version)
{
    return read_version(db, version) && is_known(db, *version) &&
           (*version || db_fail(db, "the database holds no log"));
}

bool migrate_is_latest(int64_t version)
{
    return !migration(version + 1);
}

static bool check_version(struct db *db, bool accepts_older)
{
    int64_t version;
    return migrate_version(db, &version) &&
           (migrate_is_latest(version) || (accepts_older && version >= FORMAT_1_MIGRATIONS) ||
            db_fail(db, "the database is older than this program; i3logger serve upgrades it"));
}

bool migrate_check(struct db *db)
{
    return check_version(db, false);
}

bool migrate_check_readable(struct db *db)
{
    return check_version(db, true);
}
