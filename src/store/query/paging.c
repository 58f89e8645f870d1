/*
 * A list by id or by place is read whole, and counted as it passes. A list by time may be the whole
 * log, so it is counted once, and a bookmark keeps its total and the place of the last page. The
 * next request counts only the records that have come since, and goes on from that place. Records
 * commit in the order of their numbers, so a number says exactly what has been counted.
 */
#include "store/query/paging.h"

#include <pthread.h>
#include <string.h>

#include "store/db.h"
#include "store/query/sql_fragments.h"

#define BOOKMARK_TIME (600 * SECOND) /* so that a repair by reindex comes to show */

enum {
    BOOKMARKS = 64,
    WINDOW_EVENTS = 2000,
};

/* clang-format off */

/* The parameters of every statement here. */
#define START "$1"
#define END "$2"
#define TYPE "$3"
#define COUNTED "$4"    /* the number of the last record that the bookmark has counted */
#define HEAD "$5"       /* and of the last that this request sees */
#define MARK "($6, $7)" /* a window of events runs from here, */
#define EDGE "($8, $9)" /* to just before here */
#define ROWS "$10"

#define IN_RANGE(head) " time BETWEEN " START " AND " END " AND seq + 0 <= " head
#define IS_NEW " seq > " COUNTED " AND seq <= " HEAD
#define BEFORE_MARK " AND (time, seq) < " MARK
#define HITS(condition)                                                                            \
    "WITH hit AS (SELECT seq, time, call_key, incident_key FROM event WHERE" condition ")"

#define EVENTS_COUNT(events, fence)                                                                \
    "SELECT count(*), count(*) FILTER (WHERE (time, seq) < " MARK ") FROM " events                 \
    " WHERE" IN_RANGE(HEAD) " AND" IS_LISTED(TYPE, fence)

/*
 * A planner that expects few rows would sort all the rest of the log. So there is no end here, and
 * the CASE hides the conditions. The total says how many events to take.
 */
#define FROM_MARK(condition)                                                                       \
    "SELECT time, seq FROM event WHERE (time, seq) >= " MARK condition " ORDER BY time, seq"
#define EVENTS_FROM_MARK                                                                           \
    FROM_MARK(" AND CASE WHEN seq <= " HEAD " AND" IS_LISTED(TYPE, " OFFSET 0") " THEN true END")

#define SEEK(events) "SELECT * FROM (" events " OFFSET " ROWS " LIMIT 1) AS next WHERE time <= " END

/* The events of `key`, as they were when the log ended at `head`. */
#define OWN_OF_call(head) "SELECT time, seq FROM event WHERE call_key = key"
#define OWN_OF_incident(head)                                                                      \
    "SELECT time, seq FROM event WHERE incident_key = key"                                         \
    " UNION ALL SELECT time, seq FROM event WHERE incident_key IS NULL AND call_key = ANY (ARRAY(" \
    "   SELECT DISTINCT call_key FROM event WHERE incident_key = key AND seq + 0 <= " head "))"

#define HAS_HIT(kind, head, more)                                                                  \
    " EXISTS (SELECT FROM (" OWN_OF_##kind(head) " OFFSET 0) AS own"                               \
    "   WHERE" IN_RANGE(head) more " OFFSET 0)"

#define GAINED(kind, more)                                                                         \
    " count(*) FILTER (WHERE" HAS_HIT(kind, HEAD, more) " AND NOT" HAS_HIT(kind, COUNTED, more) ")"

/* Only a key that a new record touches can have joined the list, or have moved up in it. */
#define KEYS_RECOUNT(kind, found)                                                                  \
    HITS(IS_NEW) found " SELECT" GAINED(kind, "") "," GAINED(kind, BEFORE_MARK) " FROM found"

/* The keys whose first hit is in the window. */
#define KEYS_WINDOW(kind, found)                                                                   \
    HITS(" (time, seq) >= " MARK " AND (time, seq) < " EDGE " AND" IN_RANGE(HEAD)) found           \
    " SELECT " NAME_OF(#kind) " FROM found"                                                        \
    " WHERE NOT" HAS_HIT(kind, HEAD, BEFORE_MARK) " AND EXISTS ("                                  \
    "   SELECT FROM event WHERE " #kind "_key = key AND seq + 0 <= " HEAD " OFFSET 0)"             \
    " ORDER BY time, seq, key"

static const struct walk_sql {
    enum list list;
    const char *count, *recount; /* give the items, and how many of them are before the mark */
    const char *seek;            /* gives the place of the event that is ROWS past the mark */
    const char *window;          /* gives the items from the mark on */
} walks[] = {
    {LIST_EVENTS_IN_RANGE,
     EVENTS_COUNT("event", ""),
     EVENTS_COUNT("(SELECT * FROM event WHERE" IS_NEW " OFFSET 0) AS event", " OFFSET 0"),
     SEEK(EVENTS_FROM_MARK),
     "SELECT (SELECT log_id(id, logger) FROM leaf WHERE leaf.seq = hit.seq)"
     " FROM (" EVENTS_FROM_MARK " LIMIT " ROWS ") AS hit WHERE time <= " END " ORDER BY time, seq"},
    {LIST_CALLS_IN_RANGE,
     "SELECT count(call_key), 0::bigint"
     " FROM (SELECT DISTINCT call_key FROM event WHERE" IN_RANGE(HEAD) ") AS every",
     KEYS_RECOUNT(call, CALLS_FOUND),
     SEEK(FROM_MARK("")),
     KEYS_WINDOW(call, CALLS_FOUND)},
    {LIST_INCIDENTS_IN_RANGE,
     "WITH pair AS (SELECT DISTINCT call_key, incident_key FROM event WHERE" IN_RANGE(HEAD) ")"
     " SELECT count(incident_key), 0::bigint FROM (SELECT incident_key FROM pair"
     "   UNION SELECT named.incident_key FROM pair, LATERAL ("
     "     SELECT DISTINCT incident_key FROM event"
     "     WHERE call_key = pair.call_key AND seq + 0 <= " HEAD ") AS named"
     "   WHERE pair.incident_key IS NULL) AS every",
     KEYS_RECOUNT(incident, INCIDENTS_FOUND),
     SEEK(FROM_MARK("")),
     KEYS_WINDOW(incident, INCIDENTS_FOUND)},
};

/* clang-format on */

/* Where an event comes in the order of every list. */
struct place {
    int64_t time, seq;
};

struct bookmark {
    const struct walk_sql *sql; /* NULL for a slot that is free */
    int64_t start, end;
    struct id_key type;
    int64_t era; /* changes when records leave the log, or a new epoch begins */
    int64_t made, used;
    int64_t counted, total;
    struct place mark;
    int64_t before; /* how many items come before the mark */
};

struct paging {
    pthread_mutex_t lock;
    struct bookmark bookmarks[BOOKMARKS];
};

struct walk {
    struct db *db;
    const struct paging_request *request;
    struct bookmark bookmark;
    int64_t head;
    struct place mark, edge;
    int64_t passed; /* items of the list */
    bool is_damaged;
};

struct paging *paging_new(void)
{
    struct paging *paging = mem_alloc(sizeof *paging);
    pthread_mutex_init(&paging->lock, NULL);
    return paging;
}

void paging_free(struct paging *paging)
{
    if (paging)
        pthread_mutex_destroy(&paging->lock);
    free(paging);
}

static bool same_list(const struct bookmark *a, const struct bookmark *b)
{
    return a->sql == b->sql && a->start == b->start && a->end == b->end &&
           memcmp(&a->type, &b->type, sizeof a->type) == 0;
}

/* The list's own slot, or else the one that has been idle longest. Under the lock. */
static struct bookmark *slot_for(struct paging *paging, const struct bookmark *wanted)
{
    struct bookmark *oldest = paging->bookmarks;
    for (struct bookmark *at = paging->bookmarks; at < paging->bookmarks + BOOKMARKS; at++) {
        if (same_list(at, wanted))
            return at;
        oldest = at->used < oldest->used ? at : oldest;
    }
    return oldest;
}

static void recall(struct paging *paging, struct walk *walk)
{
    struct bookmark *fresh = &walk->bookmark;
    pthread_mutex_lock(&paging->lock);
    const struct bookmark *kept = slot_for(paging, fresh);
    if (same_list(kept, fresh) && kept->era == fresh->era && kept->counted <= walk->head &&
        kept->made + BOOKMARK_TIME > fresh->made)
        *fresh = *kept;
    pthread_mutex_unlock(&paging->lock);
}

static void remember(struct paging *paging, struct bookmark bookmark)
{
    bookmark.used = timestamp_monotonic();
    pthread_mutex_lock(&paging->lock);
    *slot_for(paging, &bookmark) = bookmark;
    pthread_mutex_unlock(&paging->lock);
}

static bool run(struct walk *walk, const char *sql, int64_t rows, db_row *on_row)
{
    const struct query_terms *terms = walk->request->terms;
    struct params values = {0};
    params_time(&values, terms->start);
    params_time(&values, terms->end);
    params_text(&values, terms->type ? terms->type : "");
    params_int(&values, walk->bookmark.counted);
    params_int(&values, walk->head);
    params_time(&values, walk->mark.time);
    params_int(&values, walk->mark.seq);
    params_time(&values, walk->edge.time);
    params_int(&values, walk->edge.seq);
    params_int(&values, rows);
    return db_query(walk->db, sql, &values, on_row, walk);
}

static bool take_head(void *arg, const PGresult *row)
{
    struct walk *walk = arg;
    walk->head = row_int(row, 0);
    walk->bookmark.era = row_int(row, 1);
    return true;
}

static bool take_counts(void *arg, const PGresult *row)
{
    struct walk *walk = arg;
    walk->bookmark.total += row_int(row, 0);
    walk->bookmark.before += row_int(row, 1);
    return true;
}

static bool take_edge(void *arg, const PGresult *row)
{
    ((struct walk *)arg)->edge = (struct place){row_time(row, 0), row_int(row, 1)};
    return true;
}

static bool pass_item(void *arg, const char *id)
{
    struct walk *walk = arg;
    const struct paging_request *request = walk->request;
    int64_t index = walk->passed++ - request->skip;
    return index < 0 || index >= request->limit || request->sink(request->arg, id);
}

static bool take_item(void *arg, const PGresult *row)
{
    struct walk *walk = arg;
    walk->is_damaged = !row_text(row, 0);
    if (walk->is_damaged)
        return db_fail(walk->db, "a record of this list is missing from the ledger");
    return pass_item(walk, row_text(row, 0)) || db_fail(walk->db, "the reader has gone");
}

/* Brings the bookmark up to the head of the log. */
static bool count(struct paging *paging, struct walk *walk)
{
    static const char sql[] =
        "SELECT (SELECT max(seq) FROM leaf),"
        " greatest((SELECT max(seq) FROM expired_range), (SELECT max(first_seq) FROM epoch))";
    struct bookmark *bookmark = &walk->bookmark;
    if (!db_query(walk->db, sql, NULL, take_head, walk))
        return false;
    recall(paging, walk);
    walk->mark = bookmark->mark;
    const char *tally = bookmark->counted ? bookmark->sql->recount : bookmark->sql->count;
    if (bookmark->counted < walk->head && !run(walk, tally, 0, take_counts))
        return false;
    bookmark->counted = walk->head;
    return true;
}

static bool seek(struct walk *walk, int64_t events)
{
    walk->edge = (struct place){RANGE_LAST, 0};
    return run(walk, walk->bookmark.sql->seek, events, take_edge);
}

static void leave_mark(struct walk *walk)
{
    walk->bookmark.mark = walk->mark;
    walk->bookmark.before = walk->passed;
}

/* Each event is an item, so the index alone leads to the page. */
static bool read_events(struct walk *walk, int64_t last)
{
    int64_t skip = walk->request->skip;
    if (skip > walk->passed) {
        if (!seek(walk, skip - walk->passed))
            return false;
        walk->mark = walk->edge;
        walk->passed = skip;
        leave_mark(walk);
    }
    return run(walk, walk->bookmark.sql->window, last - skip, take_item);
}

static bool read_keys(struct walk *walk, int64_t last)
{
    for (; walk->passed < last && walk->mark.time < RANGE_LAST; walk->mark = walk->edge) {
        if (walk->passed <= walk->request->skip)
            leave_mark(walk);
        if (!seek(walk, WINDOW_EVENTS) || !run(walk, walk->bookmark.sql->window, 0, take_item))
            return false;
    }
    return true;
}

static bool read_page(struct walk *walk)
{
    const struct paging_request *request = walk->request;
    const struct bookmark *bookmark = &walk->bookmark;
    int64_t last = request->skip + request->limit;
    last = last < bookmark->total ? last : bookmark->total;
    if (last <= request->skip)
        return true;
    if (bookmark->before <= request->skip)
        walk->passed = bookmark->before;
    else
        walk->mark = (struct place){bookmark->start, 0};
    return request->list == LIST_EVENTS_IN_RANGE ? read_events(walk, last) : read_keys(walk, last);
}

/*
 * What a reader with a limit may see changes with any new record, so no bookmark would hold. And a
 * whole list is quicker in one query.
 */
static const struct walk_sql *walk_of(const struct paging_request *request, const struct user *user)
{
    if (user->agencies.count > 0 || request->limit == PAGING_NO_LIMIT)
        return NULL;
    for (size_t i = 0; i < COUNT_OF(walks); i++)
        if (walks[i].list == request->list)
            return &walks[i];
    return NULL;
}

enum query_result paging_read(struct paging *paging, struct db *db, const struct viewer *viewer,
                              const struct paging_request *request, int64_t *total,
                              struct error *err)
{
    const struct query_terms *terms = request->terms;
    struct walk walk = {.db = db,
                        .request = request,
                        .bookmark = {.sql = walk_of(request, viewer->user),
                                     .start = terms->start,
                                     .end = terms->end,
                                     .type = id_key_of(terms->type ? terms->type : ""),
                                     .made = timestamp_monotonic(),
                                     .mark = {terms->start, 0}}};
    if (!walk.bookmark.sql) {
        enum query_result result =
            query_list(db, viewer, request->list, terms, pass_item, &walk, err);
        *total = walk.passed;
        return result;
    }
    /* One snapshot, or a record that comes between the count and the page could shift the mark. */
    bool ok = db_connect(db) && db_script(db, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY") &&
              count(paging, &walk) && db_script(db, READ_IN_ORDER) && read_page(&walk);
    db_roll_back(db);
    if (ok)
        remember(paging, walk.bookmark);
    *total = walk.bookmark.total;
    *err = db->cause;
    return ok ? QUERY_DONE : walk.is_damaged ? QUERY_DAMAGED : QUERY_UNAVAILABLE;
}
