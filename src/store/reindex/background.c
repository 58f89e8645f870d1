#include "store/reindex/background.h"

#include <inttypes.h>
#include <string.h>

#include "store/ngram/index.h"
#include "store/reindex/reindex_pages.h"
#include "store/scan/log_scanner.h"
#include "store/scan/stale_ranges.h"
#include "util/log.h"
#include "util/thread.h"

#define IDLE_PAUSE (2 * SECOND)

enum {
    /* It pauses for as long as it worked for each so many new records a second, up to a limit. */
    RATE_PER_PAUSE = 100,
    PAUSES_MAX = 7
};

struct background_reindex {
    struct ledger_store *ledger;
    struct writer *writer;
    struct periodic_task task;
    _Atomic int64_t pending;

    /* The thread's own. */
    struct reindex_job job;
    struct range newest;  /* of the stale ranges, if there is one */
    struct error problem; /* as last logged */
    int64_t last_seq, last_seq_time;
};

static bool may_continue(void *arg)
{
    struct background_reindex *reindex = arg;
    return !reindex->task.is_stopping && !writer_is_unavailable(reindex->writer);
}

static bool count_pending(struct background_reindex *reindex)
{
    struct stale_ranges stale = {0};
    bool ok = db_connect(reindex->job.db) && stale_ranges_read(reindex->job.db, &stale) &&
              (!stale.is_unmigrated || db_fail(reindex->job.db, "the database is not migrated"));
    if (ok)
        reindex->pending = stale_ranges_record_count(&stale);
    if (stale.count)
        reindex->newest = stale.items[stale.count - 1];
    stale_ranges_free(&stale);
    return ok;
}

/*
 * One node does the work for as long as it stays connected. Two with different libraries would
 * otherwise undo each other's work for ever.
 */
static bool take_turn(struct db *db, int64_t *has_turn)
{
    return db_number(db, "SELECT count(*) WHERE pg_try_advisory_lock(1765960807, 5)", NULL,
                     has_turn);
}

/* The n-gram index is rebuilt once its largest segment has been passed, and not after each page. */
static bool derive_newest_page(struct background_reindex *reindex)
{
    struct reindex_job *job = &reindex->job;
    struct range page = reindex->newest;
    int64_t aligned = page.last - page.last % LOG_PAGE_RECORDS_MAX;
    page.first = aligned > page.first ? aligned : page.first;
    job->unread = (struct findings){0};
    if (!reindex_pages_begin(job) || !reindex_pages(job, page, NULL))
        return false;
    if (job->unread.count)
        log_error("%s; run i3logger verify", job->unread.first->what.text);
    bool is_last = page.first == reindex->newest.first;
    return (!is_last && page.first % NGRAM_SEGMENT_LARGEST != 0) ||
           ngram_index_extend(job->db, NGRAM_SEGMENT_SMALLEST);
}

/* The busier intake is, the longer the pause. */
static int64_t pause_after(struct background_reindex *reindex, int64_t work_time)
{
    int64_t now = timestamp_monotonic();
    int64_t last_seq = ledger_store_state(reindex->ledger).last_seq;
    int64_t rate = (last_seq - reindex->last_seq) * SECOND / (now - reindex->last_seq_time + 1);
    reindex->last_seq = last_seq;
    reindex->last_seq_time = now;
    return rate / RATE_PER_PAUSE < PAUSES_MAX ? work_time * rate / RATE_PER_PAUSE
                                              : work_time * PAUSES_MAX;
}

static void report(struct background_reindex *reindex, bool ok)
{
    const struct error *cause = &reindex->job.db->cause;
    if (!ok && reindex->pending > 0 && may_continue(reindex) &&
        strcmp(reindex->problem.text, cause->text) != 0)
        log_error("old records cannot be derived again for now: %s", cause->text);
    reindex->problem = ok ? (struct error){""} : *cause;
}

/* Returns how long to pause before the next step. */
static int64_t step(struct background_reindex *reindex)
{
    int64_t began = timestamp_monotonic();
    int64_t has_turn = 0;
    bool ok = count_pending(reindex) &&
              (!reindex->pending || take_turn(reindex->job.db, &has_turn)) &&
              (!has_turn || derive_newest_page(reindex));
    report(reindex, ok);
    int64_t pause = pause_after(reindex, timestamp_monotonic() - began);
    return ok && has_turn ? pause : IDLE_PAUSE;
}

static void *run(void *arg)
{
    struct background_reindex *reindex = arg;
    while (periodic_task_sleep(&reindex->task, step(reindex)))
        continue;
    return NULL;
}

struct background_reindex *
background_reindex_start(const char *conninfo, struct ledger_store *ledger, struct writer *writer)
{
    struct background_reindex *reindex = mem_alloc(sizeof *reindex);
    struct db *db = reindex->job.db = db_new(conninfo);
    reindex->ledger = ledger;
    reindex->writer = writer;
    reindex->pending = -1;
    reindex->last_seq = ledger_store_state(ledger).last_seq;
    reindex->last_seq_time = timestamp_monotonic();
    db->deadline = timestamp_monotonic() + SECOND;
    if (count_pending(reindex) && reindex->pending)
        log_info("%" PRId64 " records will be derived again in the background", reindex->pending);
    db->may_continue = may_continue;
    db->arg = reindex;
    periodic_task_start(&reindex->task, "reindex", run, reindex);
    return reindex;
}

void background_reindex_stop(struct background_reindex *reindex)
{
    periodic_task_stop(&reindex->task);
}

void background_reindex_free(struct background_reindex *reindex)
{
    reindex_pages_end(&reindex->job);
    db_free(reindex->job.db);
    free(reindex);
}

int64_t background_reindex_pending(const struct background_reindex *reindex)
{
    return reindex->pending;
}
