#include "store/ngram/indexer.h"

#include <string.h>

#include "store/ngram/index.h"
#include "util/log.h"
#include "util/thread.h"
#include "util/timestamp.h"

#define REST_MIN SECOND
#define REST_MAX (30 * SECOND)
#define HORIZON (60 * SECOND) /* a tile is not made if a larger is due in this time */

enum {
    REST_FACTOR = 10 /* so that the tiles that a long expiry keeps deleting cost little */
};

struct indexer {
    struct ledger *ledger;
    struct writer *writer;
    struct db *db;
    struct error problem; /* as last logged */
    struct chore chore;
};

static bool may_go_on(void *arg)
{
    struct indexer *indexer = arg;
    return !indexer->chore.is_stopping && !writer_is_away(indexer->writer);
}

/* In a flood only the largest are made, so each record is read once. */
static int64_t smallest_tile(int64_t records, int64_t time)
{
    int64_t size = TILE_SMALLEST;
    while (size < TILE_LARGEST && size * TILE_GROWTH * time / HORIZON < records)
        size *= TILE_GROWTH;
    return size;
}

static bool extend(struct indexer *indexer, int64_t smallest)
{
    struct db *db = indexer->db;
    bool ok = db_connect(db) && sieve_extend(db, smallest);
    if (!ok && may_go_on(indexer) && strcmp(indexer->problem.text, db->cause.text) != 0)
        log_error("searches will be slow while their index cannot grow: %s", db->cause.text);
    indexer->problem = ok ? (struct error){""} : db->cause;
    return ok;
}

/* Whatever calls for a new tile adds a record, even an expiry. So an idle log costs nothing. */
static void *run(void *arg)
{
    struct indexer *indexer = arg;
    int64_t seen = ledger_state(indexer->ledger).last_seq;
    int64_t seen_at = instant_steady();
    int64_t covered = 0;
    for (int64_t pause = REST_MIN; chore_rest(&indexer->chore, pause);) {
        int64_t head = ledger_state(indexer->ledger).last_seq;
        int64_t began = instant_steady();
        int64_t smallest = smallest_tile(head - seen, began - seen_at);
        if (head >= TILE_SMALLEST && head != covered && extend(indexer, smallest) &&
            smallest == TILE_SMALLEST)
            covered = head;
        seen = head;
        seen_at = began;
        pause = REST_FACTOR * (instant_steady() - began);
        pause = pause < REST_MIN ? REST_MIN : pause > REST_MAX ? REST_MAX : pause;
    }
    return NULL;
}

struct indexer *indexer_start(const char *conninfo, struct ledger *ledger, struct writer *writer)
{
    struct indexer *indexer = mem_alloc(sizeof *indexer);
    indexer->ledger = ledger;
    indexer->writer = writer;
    indexer->db = db_new(conninfo);
    indexer->db->deadline = 0;
    indexer->db->may_go_on = may_go_on;
    indexer->db->arg = indexer;
    chore_start(&indexer->chore, "indexer", run, indexer);
    return indexer;
}

void indexer_stop(struct indexer *indexer)
{
    chore_stop(&indexer->chore);
    db_free(indexer->db);
    free(indexer);
}
