#include "store/schema/monitor.h"

#include <string.h>

#include "store/migrate.h"
#include "store/schema/schema.h"
#include "util/log.h"
#include "util/problems.h"
#include "util/text.h"
#include "util/thread.h"
#include "util/timestamp.h"

#define USUAL_PAUSE (300 * SECOND)
#define SHORT_PAUSE (3 * SECOND) /* after a difference or a failure */
#define TIME_LIMIT (60 * SECOND)

struct schema_monitor {
    struct periodic_task task;
    struct db *db;
    int64_t deadline;
    struct error reported; /* the first difference, or "" */
};

static bool may_continue(void *arg)
{
    struct schema_monitor *monitor = arg;
    return !monitor->task.is_stopping && timestamp_monotonic() < monitor->deadline;
}

static void report(struct schema_monitor *monitor, const struct findings *differences)
{
    const struct error *first = &differences->first->what;
    if (strcmp(monitor->reported.text, first->text) == 0)
        return;
    monitor->reported = *first;
    for (int i = 0; i < findings_kept(differences); i++)
        log_error("%s; i3logger reindex repairs the schema", differences->first[i].what.text);
    if (differences->count) {
        problems_set("schema",
                     "The database's schema has been altered, so queries may give wrong answers. "
                     "Run i3logger verify, and then i3logger reindex.");
    } else {
        log_info("the database's schema is again what the migrations make");
        problems_clear("schema");
    }
}

/* An outage is reported elsewhere. But an error in our own statements must not hide a change. */
static bool is_refusal(const struct db *db)
{
    return text_starts(db->sqlstate, "42") || text_starts(db->sqlstate, "P0");
}

/* Returns how long to pause before the next check. */
static int64_t check(struct schema_monitor *monitor)
{
    struct db *db = monitor->db;
    struct findings differences = {0};
    monitor->deadline = timestamp_monotonic() + TIME_LIMIT;
    bool ok = db_connect(db) && migrate_check(db) && schema_compare(db, &differences);
    if (!ok && is_refusal(db))
        findings_add(&differences, 0, "the schema cannot be compared: %s", db->cause.text);
    db_disconnect(db);
    if (ok || differences.count)
        report(monitor, &differences);
    return ok && !differences.count ? USUAL_PAUSE : SHORT_PAUSE;
}

static void *run(void *arg)
{
    struct schema_monitor *monitor = arg;
    while (periodic_task_sleep(&monitor->task, check(monitor)))
        continue;
    return NULL;
}

struct schema_monitor *schema_monitor_start(const char *conninfo)
{
    struct schema_monitor *monitor = mem_alloc(sizeof *monitor);
    monitor->db = db_new(conninfo);
    monitor->db->deadline = 0;
    monitor->db->may_continue = may_continue;
    monitor->db->arg = monitor;
    periodic_task_start(&monitor->task, "schema", run, monitor);
    return monitor;
}

void schema_monitor_stop(struct schema_monitor *monitor)
{
    periodic_task_stop(&monitor->task);
    db_free(monitor->db);
    free(monitor);
}
