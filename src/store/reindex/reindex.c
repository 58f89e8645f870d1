/*
 * Each page's rows are replaced in one short transaction, so a query sees either a record's old
 * rows or its new ones. The writer adds rows only after the last page, so it never waits for one.
 */
#include "store/reindex/reindex.h"

#include <inttypes.h>

#include "store/migrate.h"
#include "store/ngram/index.h"
#include "store/scan/log_scanner.h"
#include "store/tables/rows.h"

struct reindex_job {
    struct db *db;
    struct epochs epochs;
    struct rows rows;
    struct reindex_result *out;
    struct range unread; /* spans every record that could not be read */
};

static void on_entry(void *job, int64_t seq, const struct entry *entry)
{
    rows_add_derived(&((struct reindex_job *)job)->rows, seq, entry);
}

static void on_fault(void *arg, const struct log_page_fault *fault)
{
    struct reindex_job *job = arg;
    struct error text;
    if (!fault->is_unread)
        return;
    if (fault->numbers.first < job->unread.first)
        job->unread.first = fault->numbers.first;
    if (fault->numbers.last > job->unread.last)
        job->unread.last = fault->numbers.last;
    log_page_fault_describe(fault, &text);
    findings_add(&job->out->unread, fault->numbers.first, "%s", text.text);
}

static bool replace_rows(struct reindex_job *job, struct log_page *page)
{
    struct log_page_visitor visitor = {NULL, on_entry, on_fault, job};
    rows_init(&job->rows);
    bool ok = db_script(job->db, "BEGIN; SELECT lock_old_rows()") &&
              log_scanner_read_page(job->db, page, &visitor);
    char *condition = log_page_condition(page);
    ok = ok && rows_delete_derived(job->db, condition) && ngram_index_drop(job->db, page->numbers);
    if (ok) {
        rows_queue(&job->rows, job->db);
        db_queue(job->db, "COMMIT", NULL);
        ok = db_flush(job->db);
    }
    free(condition);
    rows_free(&job->rows);
    return ok;
}

/* `progress` is NULL for records that have already been counted. */
static bool replace_range(struct reindex_job *job, struct range rest, progress_sink *progress)
{
    bool ok = true;
    while (ok && rest.first <= rest.last) {
        struct log_page page;
        ok = log_scanner_choose_page(job->db, &job->epochs, rest, LOG_PAGE_RECORDS_MAX, &page) &&
             replace_rows(job, &page);
        if (progress)
            progress(job->out->count += page.record_count, epochs_record_count(&job->epochs));
        rest.first = page.numbers.last + 1;
        log_page_free(&page);
    }
    return ok;
}

/* An expired record looks lost until the rows of its expiry, a later record, have been rebuilt. */
static bool retry_unread(struct reindex_job *job)
{
    job->out->unread = (struct findings){0};
    return replace_range(job, job->unread, NULL);
}

/* A new record's rows commit with its leaf, so this never deletes rows that the writer adds. */
static bool delete_beyond(struct db *db, int64_t last_seq)
{
    char *condition = mem_format("seq > %" PRId64
                                 " AND NOT EXISTS (SELECT FROM leaf WHERE leaf.seq = derived.seq)",
                                 last_seq);
    bool ok = rows_delete_derived(db, condition);
    free(condition);
    return ok;
}

static bool replace_all(struct reindex_job *job, progress_sink *progress)
{
    int64_t last_seq = epochs_last_seq(&job->epochs);
    if (job->epochs.count == 0)
        return db_fail(job->db, "the database has no checkpoint");
    return delete_beyond(job->db, last_seq) &&
           replace_range(job, (struct range){INT64_MIN, last_seq}, progress) && retry_unread(job);
}

bool reindex_log(const char *conninfo, progress_sink *progress, struct reindex_result *out,
                 struct error *err)
{
    struct reindex_job job = {.db = db_new(conninfo), .out = out, .unread = {INT64_MAX, INT64_MIN}};
    bool ok = db_connect(job.db) && migrate_check(job.db) &&
              db_script(job.db, "SET enable_seqscan = off") && epochs_read(job.db, &job.epochs) &&
              replace_all(&job, progress) && ngram_index_rebuild(job.db);
    *err = job.db->cause;
    epochs_free(&job.epochs);
    db_free(job.db);
    return ok;
}
