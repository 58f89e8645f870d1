#include "store/ngram/indexer.h"

#include <string.h>

#include "store/ngram/index.h"
#include "util/log.h"
#include "util/thread.h"
#include "util/timestamp.h"

#define PAUSE_MIN SECOND
#define PAUSE_MAX (30 * SECOND)
#define HORIZON (60 * SECOND) /* skip a segment if a larger one is due within this time */

enum {
    PAUSE_FACTOR = 10 /* limits the cost of rebuilding what a long expiry keeps deleting */
};

struct ngram_indexer {
    struct ledger_store *ledger;
    struct writer *writer;
    struct db *db;
    struct error problem; /* as last logged */
    struct periodic_task task;
};

static bool may_continue(void *arg)
{
    struct ngram_indexer *indexer = arg;
    return !indexer->task.is_stopping && !writer_is_unavailable(indexer->writer);
}

/* Under heavy intake only the largest segments are built, so each record is read once. */
static int64_t smallest_segment(int64_t records, int64_t time)
{
    int64_t size = NGRAM_SEGMENT_SMALLEST;
    while (size < NGRAM_SEGMENT_LARGEST && size * NGRAM_SEGMENT_GROWTH * time / HORIZON < records)
        size *= NGRAM_SEGMENT_GROWTH;
    return size;
}

static bool extend(struct ngram_indexer *indexer, int64_t smallest)
{
    struct db *db = indexer->db;
    bool ok = db_connect(db) && ngram_index_extend(db, smallest);
    if (!ok && may_continue(indexer) && strcmp(indexer->problem.text, db->cause.text) != 0)
        log_error("searches will be slow while their index cannot grow: %s", db->cause.text);
    indexer->problem = ok ? (struct error){""} : db->cause;
    return ok;
}

/*
 * Anything that needs a new segment, even an expiry, adds a record. So an idle log costs nothing.
 */
static void *run(void *arg)
{
    struct ngram_indexer *indexer = arg;
    int64_t seen = ledger_store_state(indexer->ledger).last_seq;
    int64_t seen_at = timestamp_monotonic();
    int64_t covered = 0;
    for (int64_t pause = PAUSE_MIN; periodic_task_sleep(&indexer->task, pause);) {
        int64_t head = ledger_store_state(indexer->ledger).last_seq;
        int64_t began = timestamp_monotonic();
        int64_t smallest = smallest_segment(head - seen, began - seen_at);
        if (head >= NGRAM_SEGMENT_SMALLEST && head != covered && extend(indexer, smallest) &&
            smallest == NGRAM_SEGMENT_SMALLEST)
            covered = head;
        seen = head;
        seen_at = began;
        pause = PAUSE_FACTOR * (timestamp_monotonic() - began);
        pause = pause < PAUSE_MIN ? PAUSE_MIN : pause > PAUSE_MAX ? PAUSE_MAX : pause;
    }
    return NULL;
}

struct ngram_indexer *ngram_indexer_start(const char *conninfo, struct ledger_store *ledger,
                                          struct writer *writer)
{
    struct ngram_indexer *indexer = mem_alloc(sizeof *indexer);
    indexer->ledger = ledger;
    indexer->writer = writer;
    indexer->db = db_new(conninfo);
    indexer->db->deadline = 0;
    indexer->db->may_continue = may_continue;
    indexer->db->arg = indexer;
    periodic_task_start(&indexer->task, "indexer", run, indexer);
    return indexer;
}

void ngram_indexer_stop(struct ngram_indexer *indexer)
{
    periodic_task_stop(&indexer->task);
    db_free(indexer->db);
    free(indexer);
}
