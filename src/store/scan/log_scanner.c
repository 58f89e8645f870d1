#include "store/scan/log_scanner.h"

#include <inttypes.h>
#include <string.h>

#include "event/parse/reader.h"
#include "store/record_load.h"
#include "store/write/ledger_head.h"

enum {
    PAGE_BYTES = 8 << 20
};

enum column {
    SEQ,
    LOG_ID,
    ARRIVED,
    CONTEXT,
    CONTENT_HASH,
    HASHES,
    BYTES,
    EXPIRY
};

/* A record whose content is gone, and the expiry that is said to have removed it. */
struct absence {
    int64_t seq, expiry_seq, arrived;
    bool is_control;
};

struct log_scan {
    struct log_page *page;
    const struct log_page_visitor *visitor;
    int64_t next_seq;
    bool checks_parents; /* after one wrong hash, those above it would only repeat the complaint */
    struct absence *absences;
    size_t absence_count;
};

bool log_scanner_choose_page(struct db *db, const struct epochs *epochs, struct range wanted,
                             int max, struct log_page *out)
{
    static const char sql[] =
        "SELECT least($2, (SELECT seq FROM leaf WHERE seq >= $1 ORDER BY seq"
        "   OFFSET $3 - 1 LIMIT 1),"
        " (SELECT min(seq) FROM (SELECT seq, sum(size) OVER (ORDER BY seq) AS total FROM ("
        "   SELECT seq, octet_length(bytes) AS size FROM content WHERE seq >= $1"
        "   ORDER BY seq LIMIT $3) AS sizes) AS totals WHERE total >= $4))";
    struct params values = {0};
    *out = (struct log_page){.numbers = wanted, .epoch = epochs_find(epochs, wanted.first)};
    if (out->epoch && out->epoch->end_seq <= wanted.last)
        wanted.last = out->epoch->end_seq - 1;
    for (size_t i = 0; i < epochs->count; i++)
        if (epochs->items[i].first_seq > wanted.first && epochs->items[i].first_seq <= wanted.last)
            wanted.last = epochs->items[i].first_seq - 1;
    params_int(&values, wanted.first);
    params_int(&values, wanted.last);
    params_int(&values, max);
    params_int(&values, PAGE_BYTES);
    return db_number(db, sql, &values, &out->numbers.last);
}

static void complain(const struct log_scan *reading, struct log_page_fault fault)
{
    if (fault.is_unread)
        *MEM_PUSH(reading->page->unread, reading->page->unread_count) = fault.numbers;
    reading->visitor->on_fault(reading->visitor->arg, &fault);
}

static void give_up(const struct log_scan *reading, int64_t seq, const char *log_id,
                    const char *text)
{
    complain(reading, (struct log_page_fault){{seq, seq}, log_id, text, true});
}

/* Complains of any record that should have come by `last`, and has not. */
static void expect_through(struct log_scan *reading, int64_t last)
{
    if (!reading->page->epoch || reading->next_seq > last)
        return;
    complain(reading, (struct log_page_fault){
                          {reading->next_seq, last}, NULL, "missing from the ledger", true});
    reading->page->has_tree = false;
}

/* Appends the stored hash, so that one altered record casts no doubt on its neighbours. */
static void check_parents(struct log_scan *reading, int64_t seq, const PGresult *row)
{
    size_t len;
    const char *stored = row_bytes(row, HASHES, &len);
    struct hash leaf = {0};
    struct buf hashes = {0};
    if (len >= HASH_BYTES)
        memcpy(leaf.bytes, stored, HASH_BYTES);
    merkle_append(&reading->page->tree, leaf, 0, &hashes);
    size_t at = 0;
    while (len == hashes.len && at < len && memcmp(stored + at, hashes.data + at, HASH_BYTES) == 0)
        at += HASH_BYTES;
    if (at < hashes.len && reading->checks_parents) {
        int64_t first = seq + 1 - (INT64_C(1) << at / HASH_BYTES);
        const char *text = at ? "not the records that were sealed here, or not in their order"
                              : "out of place: it was sealed under another number";
        complain(reading, (struct log_page_fault){{first, seq}, NULL, text, false});
        reading->checks_parents = false;
    }
    buf_free(&hashes);
}

/* What is wrong with the record's hashes, or NULL. */
static const char *judge_hashes(const PGresult *row)
{
    size_t len;
    size_t content_len;
    struct hash sealed = {0};
    const void *content = row_bytes(row, BYTES, &content_len);
    const void *stored = row_bytes(row, CONTENT_HASH, &len);
    if (len != HASH_BYTES || !row_text(row, CONTEXT))
        return "its leaf is malformed";
    memcpy(sealed.bytes, stored, HASH_BYTES);
    struct hash hash = merkle_hash_record(row_text(row, LOG_ID), &sealed, row_text(row, CONTEXT));
    stored = row_bytes(row, HASHES, &len);
    if (len < HASH_BYTES || memcmp(stored, hash.bytes, HASH_BYTES) != 0)
        return "its log id, context or content hash is not what was sealed";
    hash = content ? hash_sha256(content, content_len) : sealed;
    return hash_equal(&hash, &sealed) ? NULL : "its content is not what was sealed";
}

static bool read_entry(struct log_scan *reading, const PGresult *row, struct entry *entry,
                       struct error *err)
{
    const struct log_page_visitor *visitor = reading->visitor;
    const struct context *context = &entry->record.context;
    int64_t seq = row_int(row, SEQ);
    size_t len;
    const char *bytes = row_bytes(row, BYTES, &len);
    if (!record_restore(&entry->record, row_text(row, LOG_ID), row_text(row, CONTEXT),
                        bytes ? bytes : "", len, err))
        return false;
    if (row_time(row, ARRIVED) != context->arrived)
        complain(reading, (struct log_page_fault){{seq, seq},
                                                  entry->record.log_id,
                                                  "leaf.arrived is not the time that was sealed",
                                                  false});
    if (!bytes && !row_text(row, EXPIRY))
        return FAIL(err, "its content is missing, and no expiry names it");
    if (!bytes) {
        *MEM_PUSH(reading->absences, reading->absence_count) =
            (struct absence){seq, row_int(row, EXPIRY), context->arrived, control_sent(context)};
        return true;
    }
    if (!reader_read(&entry->record, &entry->event, err))
        return FAIL(err, "it cannot be read: %s", err->text);
    if (visitor->keys && record_is_own(&entry->record) &&
        !record_signer_verify(visitor->keys, entry))
        return FAIL(err, "it claims to be the logger's own, but no trusted key signed it");
    visitor->on_entry(visitor->arg, seq, entry);
    return true;
}

static bool take_row(void *arg, const PGresult *row)
{
    struct log_scan *reading = arg;
    int64_t seq = row_int(row, SEQ);
    const char *log_id = row_text(row, LOG_ID);
    if (!reading->page->epoch) {
        give_up(reading, seq, log_id, "no checkpoint covers it");
        return true;
    }
    if (!log_id)
        return true; /* a leaf with no id is one of the missing */
    expect_through(reading, seq - 1);
    reading->next_seq = seq + 1;
    reading->page->record_count++;

    struct entry entry = {0};
    struct error err;
    const char *fault = judge_hashes(row);
    if (fault || !read_entry(reading, row, &entry, &err))
        give_up(reading, seq, log_id, fault ? fault : err.text);
    entry_free(&entry);
    if (reading->page->has_tree)
        check_parents(reading, seq, row);
    return true;
}

/* The record that the derived table names as an expiry. `expiry` stays empty unless it is one. */
struct witness {
    const struct keyring *keys;
    int64_t seq, time;
    struct expiry expiry;
};

static bool take_witness(void *arg, const PGresult *row)
{
    struct witness *witness = arg;
    struct entry entry;
    struct error unused;
    if (record_load_entry(row, &entry, &unused) &&
        (!witness->keys || record_signer_verify(witness->keys, &entry)) &&
        expiry_read(&entry, &witness->expiry))
        witness->time = entry.event.time.instant;
    entry_free(&entry);
    return true;
}

static bool call_witness(struct db *db, struct witness *witness, int64_t seq)
{
    static const char sql[] =
        "SELECT " RECORD_COLUMNS " FROM leaf JOIN content USING (seq) WHERE seq = $1";
    struct params values = {0};
    expiry_free(&witness->expiry);
    witness->seq = seq;
    params_int(&values, seq);
    return db_query(db, sql, &values, take_witness, witness);
}

/* What is wrong with the expiry of this record, to follow the expiry's number, or NULL. */
static const char *judge_absence(const struct absence *absence, const struct witness *witness,
                                 const struct epoch *epoch)
{
    const struct expiry *expiry = &witness->expiry;
    if (!expiry->origin || !expiry_names(expiry, absence->seq) ||
        strcmp(expiry->origin, epoch->checkpoint.origin) != 0)
        return "is no signed expiry of it: the expiry is forged";
    if (absence->is_control)
        return "removed it, though a control record never expires";
    if (expiry->days < EXPIRY_DAYS_MIN || absence->arrived > witness->time - expiry->days * DAY)
        return "removed it while it was too young to expire";
    return NULL;
}

static bool check_absences(struct db *db, const struct log_scan *reading, const struct epoch *epoch)
{
    struct witness witness = {.keys = reading->visitor->keys};
    bool ok = true;
    for (size_t i = 0; ok && i < reading->absence_count; i++) {
        const struct absence *absence = &reading->absences[i];
        struct error text;
        if (absence->expiry_seq != witness.seq)
            ok = call_witness(db, &witness, absence->expiry_seq);
        const char *fault = judge_absence(absence, &witness, epoch);
        reading->page->expired_count += !fault;
        if (ok && fault) {
            error_set(&text, "its content is missing, and record %" PRId64 " %s", witness.seq,
                      fault);
            give_up(reading, absence->seq, NULL, text.text);
        }
    }
    expiry_free(&witness.expiry);
    return ok;
}

/* Each side comes in the order of its index, so that the content is not sorted. */
#define PAGE_SQL(join)                                                                             \
    "SELECT seq, log_id(id, logger), arrived, context, content_hash, hashes, bytes,"               \
    " CASE WHEN bytes IS NULL THEN expiry_of(seq) END"                                             \
    " FROM (SELECT * FROM leaf WHERE seq BETWEEN $1 AND $2 ORDER BY seq) AS leaf " join            \
    " (SELECT * FROM content WHERE seq BETWEEN $1 AND $2 ORDER BY seq) AS content USING (seq)"     \
    " ORDER BY seq"

static bool read_rows(struct db *db, struct log_scan *reading)
{
    /* Within an epoch, content with no leaf is one of the missing. */
    const char *sql = reading->page->epoch ? PAGE_SQL("LEFT JOIN") : PAGE_SQL("FULL JOIN");
    struct params values = {0};
    params_int(&values, reading->page->numbers.first);
    params_int(&values, reading->page->numbers.last);
    if (!db_query(db, sql, &values, take_row, reading))
        return false;
    expect_through(reading, reading->page->numbers.last);
    return true;
}

bool log_scanner_read_page(struct db *db, struct log_page *page,
                           const struct log_page_visitor *visitor)
{
    struct log_scan reading = {.page = page, .visitor = visitor, .next_seq = page->numbers.first};
    const struct epoch *epoch = page->epoch;
    page->has_tree = epoch != NULL;
    bool ok = (!epoch || ledger_head_load_tree(db, epoch->first_seq,
                                               (uint64_t)(page->numbers.first - epoch->first_seq),
                                               &page->tree, &reading.checks_parents)) &&
              read_rows(db, &reading) && (!epoch || check_absences(db, &reading, epoch));
    free(reading.absences);
    return ok;
}

bool log_page_is_sealed(struct db *db, const struct log_page *page, bool *answer)
{
    struct merkle_tree tree = page->tree;
    *answer = false;
    return !page->has_tree || ledger_head_load_tree_at(db, &page->epoch->checkpoint, &tree, answer);
}

char *log_page_condition(const struct log_page *page)
{
    struct buf sql = {0};
    buf_printf(&sql, "seq BETWEEN %" PRId64 " AND %" PRId64, page->numbers.first,
               page->numbers.last);
    for (size_t i = 0; i < page->unread_count; i++)
        buf_printf(&sql, " AND seq NOT BETWEEN %" PRId64 " AND %" PRId64, page->unread[i].first,
                   page->unread[i].last);
    return buf_take(&sql);
}

void log_page_fault_describe(const struct log_page_fault *fault, struct error *out)
{
    struct range numbers = fault->numbers;
    if (numbers.first != numbers.last)
        error_set(out, "records %" PRId64 " to %" PRId64 ": %s", numbers.first, numbers.last,
                  fault->text);
    else if (fault->log_id)
        error_set(out, "record %" PRId64 " (%.260s): %s", numbers.first, fault->log_id,
                  fault->text);
    else
        error_set(out, "record %" PRId64 ": %s", numbers.first, fault->text);
}

void log_page_free(struct log_page *page)
{
    free(page->unread);
    *page = (struct log_page){0};
}
