#include "store/query/pool_health.h"

#include <pthread.h>

#include "store/tables/table_list.h"
#include "util/log.h"
#include "util/problems.h"
#include "util/timestamp.h"

#define RETRY_INTERVAL SECOND
#define ROUTINE_INTERVAL (10 * SECOND)

/* How long a failure that the probe cannot repeat stays a problem. */
#define STATEMENT_FAULT_TIME (15 * SECOND)

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static size_t failing_count; /* of the connections of all pools */

static void schedule_routine_probe(struct pool_health *health)
{
    health->probe_at = health->probes_always ? timestamp_monotonic() + ROUTINE_INTERVAL : INT64_MAX;
}

struct pool_health pool_health_begin(bool probes_always)
{
    struct pool_health health = {.probes_always = probes_always};
    schedule_routine_probe(&health);
    return health;
}

/* The server's own message is only logged, because anyone may read the problem. */
static void set_failing(struct pool_health *health, struct db *db)
{
    pthread_mutex_lock(&lock);
    if (failing_count == 0)
        log_error("queries fail: %s", db->fault_cause.text);
    failing_count += !health->is_failing;
    problems_set("queries", "Queries fail, because %s. The service's log has the cause.",
                 db->fault == DB_FAULT_STATEMENT ? "the database answers them with an error"
                                                 : "their connections to the database fail");
    pthread_mutex_unlock(&lock);
    health->is_failing = true;
    health->probe_at = timestamp_monotonic() + RETRY_INTERVAL;
    db->fault = DB_FAULT_NONE;
}

/* Returns whether that ended the problem. */
static bool clear_failing(struct pool_health *health)
{
    pthread_mutex_lock(&lock);
    bool was_last = health->is_failing && --failing_count == 0;
    if (was_last)
        problems_clear("queries");
    pthread_mutex_unlock(&lock);
    health->is_failing = false;
    return was_last;
}

void pool_health_note(struct pool_health *health, struct db *db)
{
    if (db->fault == DB_FAULT_STATEMENT)
        health->failing_until = timestamp_monotonic() + STATEMENT_FAULT_TIME;
    if (db->fault != DB_FAULT_NONE)
        set_failing(health, db);
}

static bool try_queries(struct db *db)
{
    struct buf sql = {0};
    buf_printf(&sql, "DO 'BEGIN END'; SELECT ST_Point(0, 0); SELECT FROM leaf, content LIMIT 0;");
    for (size_t i = 0; i < derived_table_count; i++)
        buf_printf(&sql, "SELECT FROM %s LIMIT 0;", derived_tables[i]->name);
    bool ok = db_connect(db) && db_script(db, sql.data);
    buf_free(&sql);
    return ok;
}

void pool_health_probe(struct pool_health *health, struct db *db)
{
    if (!try_queries(db)) {
        health->failing_until = 0;
        db->fault_cause = db->cause;
        set_failing(health, db);
    } else if (timestamp_monotonic() < health->failing_until) {
        health->probe_at = health->failing_until;
    } else {
        if (clear_failing(health))
            log_info("queries work again");
        schedule_routine_probe(health);
    }
}

void pool_health_end(struct pool_health *health)
{
    clear_failing(health);
}
