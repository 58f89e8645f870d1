/*
 * A page starts from the stored hashes of the leaves before it, and checks every stored hash of its
 * own. So pages are independent, and when all pass, each stored hash is true, up to the root.
 */
#include "store/verify/verify_records.h"

#include <inttypes.h>
#include <string.h>

#include "store/ngram/index.h"
#include "store/scan/log_scanner.h"
#include "store/tables/rows.h"
#include "util/thread.h"

enum {
    THREADS_MAX = 8
};

struct sweep {
    const struct epochs *epochs;
    const struct keyring *trusted;
    progress_sink *progress;
    char *join_sql; /* takes up the snapshot */

    pthread_mutex_t cursor_lock;
    int64_t next_seq;
    bool is_over;

    pthread_mutex_t verdict_lock;
    struct verify_result *verdict;
};

struct worker {
    struct sweep *sweep;
    struct db *db;
    pthread_t thread;
    bool ok;
    struct rows rows; /* derived from the page */
    int64_t *expiries;
    size_t expiry_count;
    const char *table; /* being compared */
};

bool verify_records_begin_snapshot(struct db *db)
{
    db->is_read_only = true;
    return db_connect(db) && db_script(db,
                                       "SET idle_in_transaction_session_timeout = 0;"
                                       "SET enable_seqscan = off; SET enable_bitmapscan = off;"
                                       "SET work_mem = '16MB';"
                                       "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
}

static void report(struct sweep *sweep, int64_t place, const struct log_page_fault *fault)
{
    struct error text;
    log_page_fault_describe(fault, &text);
    pthread_mutex_lock(&sweep->verdict_lock);
    findings_add(&sweep->verdict->of_records, place, "%s", text.text);
    pthread_mutex_unlock(&sweep->verdict_lock);
}

static void on_fault(void *worker, const struct log_page_fault *fault)
{
    report(((struct worker *)worker)->sweep, fault->numbers.first, fault);
}

/* It comes last, because a record that was altered may be its cause. */
static void on_false_tile(void *sweep, struct range tile)
{
    static const char text[] =
        "their rows in sieve are not what their other rows give, which may hide them from a search";
    report(sweep, INT64_MAX, &(struct log_page_fault){tile, NULL, text, false});
}

static void on_entry(void *arg, int64_t seq, const struct entry *entry)
{
    struct worker *worker = arg;
    rows_add_derived(&worker->rows, seq, entry);
    if (control_is(entry, CONTROL_EXPIRY))
        *MEM_PUSH(worker->expiries, worker->expiry_count) = seq;
}

static bool take_difference(void *arg, const PGresult *row)
{
    struct worker *worker = arg;
    int64_t seq = row_int(row, 0);
    int64_t surplus = row_int(row, 2);
    const char *columns = row_text(row, 3);
    struct error text;
    if (surplus < 0)
        error_set(&text, "its row in %s is missing, which hides it from queries", worker->table);
    else if (surplus > 0)
        error_set(&text, "%s has a row under this number that no content gives", worker->table);
    else
        error_set(&text, "its row in %s is not what its content gives, in %s", worker->table,
                  columns ? columns : "its values");
    on_fault(worker, &(struct log_page_fault){{seq, seq}, row_text(row, 1), text.text, false});
    return true;
}

static bool name_differences(struct worker *worker, const char *sides, struct params *values)
{
    char *query = mem_format(
        "%s, odd AS (SELECT seq, sum(side)::bigint AS surplus FROM ("
        "  SELECT seq, sum(side) AS side FROM ("
        "   SELECT seq, record_send(stored) AS form, 1 AS side FROM stored"
        "   UNION ALL SELECT seq, record_send(given), -1 FROM given) AS every"
        "   GROUP BY seq, form HAVING sum(side) <> 0) AS unmatched"
        "  GROUP BY seq ORDER BY seq LIMIT %d)"
        " SELECT seq, (SELECT log_id(id, logger) FROM leaf WHERE leaf.seq = odd.seq), surplus,"
        "  (SELECT string_agg(DISTINCT key, ', ') FROM ("
        "   SELECT cell.* FROM given, json_each_text(to_json(given)) AS cell WHERE seq = odd.seq"
        "   EXCEPT"
        "   SELECT cell.* FROM stored, json_each_text(to_json(stored)) AS cell WHERE seq = odd.seq"
        "  ) AS changed) FROM odd",
        sides, FINDINGS_KEPT + 1);
    bool ok = db_query(worker->db, query, values, take_difference, worker);
    free(query);
    return ok;
}

/* Much quicker, and enough when both sides have the same rows in the same order. */
static bool is_identical(struct db *db, const char *sides, const struct params *values,
                         int64_t *answer)
{
    struct params copy = params_copy(values);
    char *query = mem_format(
        "%s SELECT count(*) WHERE (SELECT string_agg(record_send(stored), '') FROM stored)"
        " IS NOT DISTINCT FROM (SELECT string_agg(record_send(given), '') FROM given)",
        sides);
    bool ok = db_number(db, query, &copy, answer);
    free(query);
    return ok;
}

/* The database compares, in its own binary forms, since it alone knows what it makes of a shape. */
static bool compare_table(struct worker *worker, size_t table, const char *condition)
{
    const struct table *sql = derived_tables[table];
    struct params *values = &worker->rows.derived[table];
    char *sides =
        mem_format("WITH stored AS (SELECT %s FROM %s WHERE %s ORDER BY seq), given (%s) AS (%s)",
                   sql->columns, sql->name, condition, sql->columns,
                   values->rows ? sql->source : "SELECT * FROM stored LIMIT 0");
    int64_t is_same = 0;
    worker->table = sql->name;
    bool ok = is_identical(worker->db, sides, values, &is_same) &&
              (is_same || name_differences(worker, sides, values));
    free(sides);
    return ok;
}

static bool take_breach(void *worker, const PGresult *row)
{
    int64_t seq = row_int(row, 0);
    struct error text;
    error_set(&text, "this expiry removed what the legal hold of record %" PRId64 " covered",
              row_int(row, 1));
    on_fault(worker, &(struct log_page_fault){{seq, seq}, NULL, text.text, false});
    return true;
}

/* It may rest on derived rows, because this sweep checks each of them in the same snapshot. */
static bool check_holds(struct worker *worker, int64_t expiry_seq)
{
    static const char sql[] =
        "SELECT DISTINCT $1, hold FROM held_before($1) JOIN expired_key USING (is_call, key)"
        " WHERE seq = $1";
    struct params values = {0};
    params_int(&values, expiry_seq);
    return db_query(worker->db, sql, &values, take_breach, worker);
}

static bool check_page(struct worker *worker, struct log_page *page)
{
    struct log_page_visitor visitor = {worker->sweep->trusted, on_entry, on_fault, worker};
    rows_init(&worker->rows);
    bool ok = log_scanner_read_page(worker->db, page, &visitor);
    char *condition = log_page_condition(page);
    for (size_t table = 0; ok && table < derived_table_count; table++)
        ok = compare_table(worker, table, condition);
    for (size_t i = 0; ok && i < worker->expiry_count; i++)
        ok = check_holds(worker, worker->expiries[i]);
    free(condition);
    free(worker->expiries);
    worker->expiries = NULL;
    worker->expiry_count = 0;
    rows_free(&worker->rows);
    return ok;
}

/* False when no page is left, or a worker has failed. */
static bool claim_page(struct worker *worker, struct log_page *page)
{
    struct sweep *sweep = worker->sweep;
    pthread_mutex_lock(&sweep->cursor_lock);
    struct range rest = {sweep->next_seq, INT64_MAX};
    bool has_page = worker->ok && !sweep->is_over &&
                    (worker->ok = log_scanner_choose_page(worker->db, sweep->epochs, rest,
                                                          LOG_PAGE_RECORDS_MAX, page));
    sweep->is_over = !has_page || page->numbers.last == INT64_MAX;
    if (!sweep->is_over)
        sweep->next_seq = page->numbers.last + 1;
    pthread_mutex_unlock(&sweep->cursor_lock);
    return has_page;
}

static void count_page(struct sweep *sweep, const struct log_page *page)
{
    pthread_mutex_lock(&sweep->verdict_lock);
    sweep->verdict->record_count += page->record_count;
    sweep->verdict->expired_count += page->expired_count;
    sweep->progress(sweep->verdict->record_count, epochs_record_count(sweep->epochs));
    pthread_mutex_unlock(&sweep->verdict_lock);
}

static void *run(void *arg)
{
    struct worker *worker = arg;
    worker->ok =
        verify_records_begin_snapshot(worker->db) && db_script(worker->db, worker->sweep->join_sql);
    for (struct log_page page; claim_page(worker, &page); log_page_free(&page)) {
        worker->ok = check_page(worker, &page);
        count_page(worker->sweep, &page);
    }
    return NULL;
}

/* One more than the processors, since a worker often waits for the database. */
static int thread_count(const struct epochs *epochs)
{
    int64_t count = 1 + thread_processors();
    int64_t pages = 1 + epochs_record_count(epochs) / LOG_PAGE_RECORDS_MAX;
    count = count < pages ? count : pages;
    return count < THREADS_MAX ? (int)count : THREADS_MAX;
}

static bool take_snapshot(void *sweep, const PGresult *row)
{
    ((struct sweep *)sweep)->join_sql = mem_format("SET TRANSACTION SNAPSHOT %s", row_text(row, 0));
    return true;
}

bool verify_records(struct db *db, const struct epochs *epochs, const struct keyring *trusted,
                    progress_sink *progress, struct verify_result *verdict)
{
    struct sweep shared = {.epochs = epochs,
                           .trusted = trusted,
                           .progress = progress,
                           .cursor_lock = PTHREAD_MUTEX_INITIALIZER,
                           .next_seq = INT64_MIN,
                           .verdict_lock = PTHREAD_MUTEX_INITIALIZER,
                           .verdict = verdict};
    bool ok =
        db_query(db, "SELECT quote_literal(pg_export_snapshot())", NULL, take_snapshot, &shared);
    int count = ok ? thread_count(epochs) : 0;
    struct worker *workers = mem_alloc(THREADS_MAX * sizeof *workers);
    for (int i = 0; i < count; i++) {
        workers[i].sweep = &shared;
        workers[i].db = db_new(db->conninfo);
        workers[i].thread = thread_start("verify", run, &workers[i]);
    }
    ok = ok && ngram_index_verify(db, on_false_tile, &shared);
    for (int i = 0; i < count; i++) {
        pthread_join(workers[i].thread, NULL);
        if (!workers[i].ok)
            ok = db_fail(db, "%s", workers[i].db->cause.text);
        db_free(workers[i].db);
    }
    free(workers);
    free(shared.join_sql);
    return ok;
}
