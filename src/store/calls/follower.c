#include "store/calls/follower.h"

#include <string.h>

#include "store/calls/progress.h"
#include "store/db.h"
#include "util/log.h"
#include "util/thread.h"
#include "util/timestamp.h"

#define IDLE_PAUSE SECOND

enum {
    /* It pauses for as long as it worked for each so many new records a second, up to a limit. */
    RATE_PER_PAUSE = 50,
    PAUSES_MAX = 40
};

struct call_follower {
    struct ledger_store *ledger;
    struct writer *writer;
    struct db *db;
    struct error problem; /* as last logged */
    struct periodic_task task;
};

static bool may_continue(void *arg)
{
    struct call_follower *follower = arg;
    return !follower->task.is_stopping && !writer_is_unavailable(follower->writer);
}

static bool advance(struct call_follower *follower, struct call_progress *progress)
{
    struct db *db = follower->db;
    bool ok = db_connect(db) && calls_advance(db, progress);
    if (!ok && may_continue(follower) && strcmp(follower->problem.text, db->cause.text) != 0)
        log_error("the list of calls cannot be brought up to date for now: %s", db->cause.text);
    follower->problem = ok ? (struct error){""} : db->cause;
    return ok;
}

/* Each node follows its own commits, so an idle log costs nothing. */
static void *run(void *arg)
{
    struct call_follower *follower = arg;
    int64_t seen = ledger_store_state(follower->ledger).last_seq;
    int64_t seen_at = timestamp_monotonic();
    int64_t covered = -1;
    for (int64_t pause = IDLE_PAUSE; periodic_task_sleep(&follower->task, pause);) {
        struct call_progress progress = {0};
        int64_t head = ledger_store_state(follower->ledger).last_seq;
        int64_t began = timestamp_monotonic();
        int64_t pauses = (head - seen) * SECOND / (began - seen_at + 1) / RATE_PER_PAUSE;
        bool ok = head != covered && advance(follower, &progress);
        if (ok && !progress.new_records)
            covered = head;
        seen = head;
        seen_at = began;
        pause = (timestamp_monotonic() - began) * (pauses < PAUSES_MAX ? pauses : PAUSES_MAX);
        if (!ok || (!progress.new_records && pause < IDLE_PAUSE))
            pause = IDLE_PAUSE;
    }
    return NULL;
}

struct call_follower *call_follower_start(const char *conninfo, struct ledger_store *ledger,
                                          struct writer *writer)
{
    struct call_follower *follower = mem_alloc(sizeof *follower);
    follower->ledger = ledger;
    follower->writer = writer;
    follower->db = db_new(conninfo);
    follower->db->deadline = 0;
    follower->db->may_continue = may_continue;
    follower->db->arg = follower;
    periodic_task_start(&follower->task, "calls", run, follower);
    return follower;
}

void call_follower_stop(struct call_follower *follower)
{
    periodic_task_stop(&follower->task);
    db_free(follower->db);
    free(follower);
}
