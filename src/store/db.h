/* A connection to PostgreSQL on which no wait is endless. For src/store alone. */
#ifndef STORE_DB_H
#define STORE_DB_H

#include "store/params.h"
#include "util/error.h"

enum db_failure {
    DB_UNAVAILABLE, /* it cannot be reached, does not answer or cannot work; we have hung up */
    DB_CONFLICT,    /* another writer came first */
    DB_BAD_DATA,    /* it will never take these values */
};

struct db {
    char *conninfo;
    PGconn *conn;      /* NULL while not connected */
    bool is_read_only; /* so a role whose sessions are read-only will do */

    /* A wait ends at this time of timestamp_monotonic, unless `may_continue` is set and says
     * otherwise. */
    int64_t deadline;
    bool (*may_continue)(void *arg);
    void *arg;

    /* These describe the last call that gave false. */
    enum db_failure failure;
    struct error cause;
    char sqlstate[6];  /* "" unless the server itself reported the failure */
    bool may_have_run; /* no answer came, so a COMMIT that was sent may have taken effect */

    bool failed;
    const char *prepared[24];
    size_t prepared_count, confirmed_count;
};

NEVER_NULL struct db *db_new(const char *conninfo);
void db_free(struct db *db);

/* Whether there is a connection that the server has not ended. */
bool db_is_connected(struct db *db);
MUST_CHECK bool db_connect(struct db *db); /* unless it is connected */
void db_disconnect(struct db *db);

/* Whether the server is down or starting, which may pass, as against refusing us. */
bool db_is_down(const struct db *db);

/* Runs statements that have no parameters, and ignores their rows. */
MUST_CHECK bool db_script(struct db *db, const char *sql);

/* Gets each row as it arrives. To stop the query, it gives db_fail's false. */
typedef bool db_row(void *arg, const PGresult *row);

/* Frees `values`. It and `on_row` may be NULL. */
MUST_CHECK bool db_query(struct db *db, const char *sql, struct params *values, db_row *on_row,
                         void *arg);

/* For a query that gives one bigint. No row, or NULL, gives 0. */
MUST_CHECK bool db_number(struct db *db, const char *sql, struct params *values, int64_t *number);

/*
 * Statements that are queued travel together, and db_flush tells whether all of them worked. `sql`
 * is prepared once, under its address, so it must be a constant. Frees `values`, which may be NULL.
 */
void db_queue(struct db *db, const char *sql, struct params *values);
MUST_CHECK bool db_flush(struct db *db);

/* Ends a transaction that is open, and keeps the description of the last failure. */
void db_roll_back(struct db *db);

/* Records a failure of kind DB_UNAVAILABLE that the caller found, and gives false. */
bool db_fail(struct db *db, const char *format, ...) PRINTF_LIKE(2, 3);

/* The same, of kind DB_BAD_DATA: what is being written must not be. */
bool db_reject(struct db *db, const char *why);

#endif
