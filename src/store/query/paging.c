/*
 * A list by id or by area is read whole, and counted as it streams past. A list by time may be the
 * whole log, so it is counted once, and a bookmark keeps its total and the position of the last
 * page. The next request counts only the records added since, and continues from that position.
 * Records commit in the order of their numbers, so one number says exactly what has been counted.
 */
#include "store/query/paging.h"

#include <pthread.h>
#include <string.h>

#include "store/db.h"
#include "store/query/sql_fragments.h"

#define BOOKMARK_TTL (600 * SECOND) /* so that a repair by reindex eventually shows */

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
 * A planner that expects few rows would sort all the rest of the log. So there is no upper bound
 * here, and the CASE hides the conditions from it. The total says how many events to take.
 */
#define FROM_MARK(condition)                                                                       \
    "SELECT time, seq FROM event WHERE (time, seq) >= " MARK condition " ORDER BY time, seq"
#define EVENTS_FROM_MARK                                                                           \
    FROM_MARK(" AND CASE WHEN seq <= " HEAD " AND" IS_LISTED(TYPE, " OFFSET 0") " THEN true END")

#define SEEK(events) "SELECT * FROM (" events " OFFSET " ROWS " LIMIT 1) AS next WHERE time <= " END

/* The events of `key`, as they were when the log ended at `head`. */
#define JOINED_BY(head) " AND coalesce(query_seq, 0) <= " head
#define OWN_OF_call(head) "SELECT time, seq FROM event WHERE call_key = key" JOINED_BY(head)
#define OWN_OF_incident(head)                                                                      \
    "SELECT time, seq FROM event WHERE incident_key = key" JOINED_BY(head)                         \
    " UNION ALL SELECT time, seq FROM event WHERE incident_key IS NULL AND call_key = ANY (ARRAY(" \
    "   SELECT DISTINCT call_key FROM event WHERE incident_key = key AND seq + 0 <= " head "))"    \
    JOINED_BY(head)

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

static const struct paged_list_sql {
    enum list list;
    const char *count, *recount; /* count all items, and those before the mark */
    const char *seek;            /* finds the position of the event ROWS past the mark */
    const char *window;          /* returns the items from the mark on */
} paged_lists[] = {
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

/* An event's position in the sort order that all lists share. */
struct list_position {
    int64_t time, seq;
};

struct bookmark {
    const struct paged_list_sql *sql; /* NULL for a slot that is free */
    int64_t start, end;
    struct id_key type;
    int64_t generation; /* changes when records leave the log, or a new epoch begins */
    int64_t created, used;
    int64_t counted, total;
    struct list_position mark;
    int64_t before; /* how many items come before the mark */
};

struct paging {
    pthread_mutex_t lock;
    struct bookmark bookmarks[BOOKMARKS];
};

struct page_reader {
    struct db *db;
    const struct paging_request *request;
    struct bookmark bookmark;
    int64_t head;
    struct list_position mark, edge;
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

/* Returns the list's own slot, or else the least recently used. The caller holds the lock. */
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

static void load_bookmark(struct paging *paging, struct page_reader *reader)
{
    struct bookmark *fresh = &reader->bookmark;
    pthread_mutex_lock(&paging->lock);
    const struct bookmark *kept = slot_for(paging, fresh);
    if (same_list(kept, fresh) && kept->generation == fresh->generation &&
        kept->counted <= reader->head && kept->created + BOOKMARK_TTL > fresh->created)
        *fresh = *kept;
    pthread_mutex_unlock(&paging->lock);
}

static void save_bookmark(struct paging *paging, struct bookmark bookmark)
{
    bookmark.used = timestamp_monotonic();
    pthread_mutex_lock(&paging->lock);
    *slot_for(paging, &bookmark) = bookmark;
    pthread_mutex_unlock(&paging->lock);
}

static bool run(struct page_reader *reader, const char *sql, int64_t rows, db_row *on_row)
{
    const struct query_terms *terms = reader->request->terms;
    struct params params = {0};
    params_time(&params, terms->start);
    params_time(&params, terms->end);
    params_text(&params, terms->type ? terms->type : "");
    params_int(&params, reader->bookmark.counted);
    params_int(&params, reader->head);
    params_time(&params, reader->mark.time);
    params_int(&params, reader->mark.seq);
    params_time(&params, reader->edge.time);
    params_int(&params, reader->edge.seq);
    params_int(&params, rows);
    return db_query(reader->db, sql, &params, on_row, reader);
}

static bool take_head(void *arg, const PGresult *row)
{
    struct page_reader *reader = arg;
    reader->head = row_int(row, 0);
    reader->bookmark.generation = row_int(row, 1);
    return true;
}

static bool take_counts(void *arg, const PGresult *row)
{
    struct page_reader *reader = arg;
    reader->bookmark.total += row_int(row, 0);
    reader->bookmark.before += row_int(row, 1);
    return true;
}

static bool take_edge(void *arg, const PGresult *row)
{
    ((struct page_reader *)arg)->edge = (struct list_position){row_time(row, 0), row_int(row, 1)};
    return true;
}

static bool pass_item(void *arg, const char *id)
{
    struct page_reader *reader = arg;
    const struct paging_request *request = reader->request;
    int64_t index = reader->passed++ - request->skip;
    return index < 0 || index >= request->limit || request->sink(request->arg, id);
}

static bool take_item(void *arg, const PGresult *row)
{
    struct page_reader *reader = arg;
    reader->is_damaged = !row_text(row, 0);
    if (reader->is_damaged)
        return db_fail(reader->db, "a record of this list is missing from the ledger");
    return pass_item(reader, row_text(row, 0)) || db_fail(reader->db, "the reader has gone");
}

/* Brings the bookmark up to the head of the log. */
static bool count(struct paging *paging, struct page_reader *reader)
{
    static const char sql[] =
        "SELECT (SELECT max(seq) FROM leaf),"
        " greatest((SELECT max(seq) FROM expired_range),"
        "  (SELECT first_seq FROM epoch ORDER BY first_seq DESC LIMIT 1))"
        " + (SELECT coalesce(sum(first_seq + hashtext(version)), 0) FROM reader_range)::bigint";
    struct bookmark *bookmark = &reader->bookmark;
    if (!db_query(reader->db, sql, NULL, take_head, reader))
        return false;
    load_bookmark(paging, reader);
    reader->mark = bookmark->mark;
    const char *count_sql = bookmark->counted ? bookmark->sql->recount : bookmark->sql->count;
    if (bookmark->counted < reader->head && !run(reader, count_sql, 0, take_counts))
        return false;
    bookmark->counted = reader->head;
    return true;
}

static bool seek(struct page_reader *reader, int64_t events)
{
    reader->edge = (struct list_position){RANGE_LAST, 0};
    return run(reader, reader->bookmark.sql->seek, events, take_edge);
}

static void set_mark(struct page_reader *reader)
{
    reader->bookmark.mark = reader->mark;
    reader->bookmark.before = reader->passed;
}

/* Each event is an item, so the index alone leads to the page. */
static bool read_events(struct page_reader *reader, int64_t last)
{
    int64_t skip = reader->request->skip;
    if (skip > reader->passed) {
        if (!seek(reader, skip - reader->passed))
            return false;
        reader->mark = reader->edge;
        reader->passed = skip;
        set_mark(reader);
    }
    return run(reader, reader->bookmark.sql->window, last - skip, take_item);
}

static bool read_keys(struct page_reader *reader, int64_t last)
{
    for (; reader->passed < last && reader->mark.time < RANGE_LAST; reader->mark = reader->edge) {
        if (reader->passed <= reader->request->skip)
            set_mark(reader);
        if (!seek(reader, WINDOW_EVENTS) ||
            !run(reader, reader->bookmark.sql->window, 0, take_item))
            return false;
    }
    return true;
}

static bool read_page(struct page_reader *reader)
{
    const struct paging_request *request = reader->request;
    const struct bookmark *bookmark = &reader->bookmark;
    int64_t last = request->skip + request->limit;
    last = last < bookmark->total ? last : bookmark->total;
    if (last <= request->skip)
        return true;
    if (bookmark->before <= request->skip)
        reader->passed = bookmark->before;
    else
        reader->mark = (struct list_position){bookmark->start, 0};
    return request->list == LIST_EVENTS_IN_RANGE ? read_events(reader, last)
                                                 : read_keys(reader, last);
}

/*
 * Returns NULL if the list is read without a bookmark. What a restricted user may see can change
 * with any new record, so no bookmark would stay valid. And a whole list is faster in one query.
 */
static const struct paged_list_sql *paged_list_of(const struct paging_request *request,
                                                  const struct user *user)
{
    if (user->agencies.count > 0 || request->limit == PAGING_NO_LIMIT)
        return NULL;
    for (size_t i = 0; i < COUNT_OF(paged_lists); i++)
        if (paged_lists[i].list == request->list)
            return &paged_lists[i];
    return NULL;
}

enum query_result paging_read(struct paging *paging, struct db *db, const struct viewer *viewer,
                              const struct paging_request *request, int64_t *total,
                              struct error *err)
{
    const struct query_terms *terms = request->terms;
    struct page_reader reader = {.db = db,
                                 .request = request,
                                 .bookmark = {.sql = paged_list_of(request, viewer->user),
                                              .start = terms->start,
                                              .end = terms->end,
                                              .type = id_key_of(terms->type ? terms->type : ""),
                                              .created = timestamp_monotonic(),
                                              .mark = {terms->start, 0}}};
    if (!reader.bookmark.sql) {
        enum query_result result =
            query_list(db, viewer, request->list, terms, pass_item, &reader, err);
        *total = reader.passed;
        return result;
    }
    /* One snapshot, or a record that comes between the count and the page could shift the mark. */
    bool ok = db_connect(db) && db_script(db, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY") &&
              count(paging, &reader) && db_script(db, READ_IN_ORDER) && read_page(&reader);
    db_roll_back(db);
    if (ok)
        save_bookmark(paging, reader.bookmark);
    *total = reader.bookmark.total;
    *err = db->cause;
    return ok ? QUERY_DONE : reader.is_damaged ? QUERY_DAMAGED : QUERY_UNAVAILABLE;
}
