#include "store/reindex/reindex_pages.h"

#include "store/calls/update.h"
#include "store/ngram/index.h"
#include "store/scan/log_scanner.h"
#include "store/tables/compare.h"
#include "store/tables/reader_version.h"
#include "store/tables/rows.h"

struct page_rows {
    struct reindex_job *job;
    struct rows rows;
};

static void on_entry(void *page, int64_t seq, const struct entry *entry)
{
    rows_add_derived(&((struct page_rows *)page)->rows, seq, entry);
}

static void on_fault(void *page, const struct log_page_fault *fault)
{
    struct reindex_job *job = ((struct page_rows *)page)->job;
    struct error text;
    if (!fault->is_unread)
        return;
    if (!job->unread.count || fault->numbers.first < job->unread_span.first)
        job->unread_span.first = fault->numbers.first;
    if (!job->unread.count || fault->numbers.last > job->unread_span.last)
        job->unread_span.last = fault->numbers.last;
    log_page_fault_describe(fault, &text);
    findings_add(&job->unread, fault->numbers.first, "%s", text.text);
}

/* A new reader changes few tables, and comparing costs much less than writing. */
static bool replace_if_different(struct db *db, const struct table *table, struct params *rows,
                                 const char *condition, bool *has_changed)
{
    char *sides = compare_sides(table, rows, condition);
    char *delete = mem_format("DELETE FROM %s WHERE %s", table->name, condition);
    bool is_identical;
    bool ok = compare_is_identical(db, sides, rows, &is_identical) &&
              (is_identical || (db_script(db, delete) &&
                                (!rows->rows || db_query(db, table->insert, rows, NULL, NULL))));
    *has_changed |= !is_identical;
    free(sides);
    free(delete);
    return ok;
}

static bool mark_derived(struct db *db, struct range numbers)
{
    struct params params = {0};
    params_int(&params, numbers.first);
    params_int(&params, numbers.last);
    params_text(&params, reader_version());
    return db_query(db, "SELECT mark_derived($1, $2, $3)", &params, NULL, NULL);
}

static bool replace_page(struct reindex_job *job, struct log_page *page)
{
    struct db *db = job->db;
    struct page_rows derived = {.job = job};
    struct log_page_visitor visitor = {NULL, on_entry, on_fault, &derived};
    struct call_update calls = {0};
    bool has_changed = false;
    rows_init(&derived.rows);
    bool ok = db_script(db, "BEGIN; SELECT lock_old_rows()") &&
              log_scanner_read_page(db, page, &visitor) && db_script(db, "SELECT lock_calls()") &&
              call_update_begin(db, page->numbers, &calls);
    char *condition = log_page_condition(page);
    /* Intake may wait from the first change to a joined table until the commit, so they go last. */
    for (size_t step = 0; ok && step < derived_table_count; step++) {
        size_t i = (step + JOINED_TABLE_COUNT) % derived_table_count;
        ok = replace_if_different(db, derived_tables[i], &derived.rows.derived[i], condition,
                                  &has_changed);
    }
    ok = ok && call_update_end_derived(db, &calls) &&
         (!has_changed || ngram_index_drop(db, page->numbers)) &&
         (page->numbers.first < 1 || mark_derived(db, page->numbers)) && db_script(db, "COMMIT");
    db_roll_back(db);
    free(condition);
    call_update_free(&calls);
    rows_free(&derived.rows);
    return ok;
}

bool reindex_pages_begin(struct reindex_job *job)
{
    epochs_free(&job->epochs);
    return db_script(job->db, "SET enable_seqscan = off") && epochs_read(job->db, &job->epochs) &&
           (job->epochs.count || db_fail(job->db, "the database has no checkpoint"));
}

bool reindex_pages(struct reindex_job *job, struct range numbers, progress_sink *progress)
{
    bool ok = true;
    while (ok && numbers.first <= numbers.last) {
        struct log_page page;
        ok = log_scanner_choose_page(job->db, &job->epochs, numbers, LOG_PAGE_RECORDS_MAX, &page) &&
             replace_page(job, &page);
        if (progress)
            progress(job->count += page.record_count, epochs_record_count(&job->epochs));
        numbers.first = page.numbers.last + 1;
        log_page_free(&page);
    }
    return ok;
}

void reindex_pages_end(struct reindex_job *job)
{
    epochs_free(&job->epochs);
}
