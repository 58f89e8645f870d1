/* The queries that give back whole records. */
#include "store/query.h"

#include "base/settings.h"
#include "store/rows.h"

struct fetch {
    enum query_result result;
    struct entry *entry;
    int64_t seq;
    struct error *err;
};

static bool take_entry(void *arg, const PGresult *row)
{
    struct fetch *fetch = arg;
    fetch->result = rows_restore_entry(row, fetch->entry, fetch->err) ? QUERY_DONE : QUERY_DAMAGED;
    fetch->seq = row_int(row, RECORD_COLUMN_COUNT);
    return true;
}

enum query_result query_entry(struct db *db, const char *log_id, struct entry *entry, int64_t *seq,
                              struct error *err)
{
    static const char sql[] =
        "SELECT " RECORD_COLUMNS
        ", seq FROM leaf LEFT JOIN content USING (seq)"
        " WHERE id = $1 AND lower(logger COLLATE \"C\") = lower($2 COLLATE \"C\")";
    struct fetch fetch = {QUERY_UNKNOWN_ID, entry, 0, err};
    struct values values = {0};
    struct id_key unique;
    const char *logger;
    *entry = (struct entry){0};
    if (!id_parse_log(log_id, &unique, &logger) || !settings_is_domain(logger))
        return QUERY_UNKNOWN_ID;
    values_key(&values, &unique);
    values_text(&values, logger);
    if (!db_connect(db) || !db_query(db, sql, &values, take_entry, &fetch)) {
        values_free(&values);
        entry_free(entry);
        *err = db->cause;
        return QUERY_AWAY;
    }
    *seq = fetch.seq;
    return fetch.result;
}

struct page {
    conversation_sink *sink;
    void *arg;
    struct conversation *conversation;
};

static bool begin_page(void *arg, const PGresult *row)
{
    struct page *page = arg;
    page->conversation = conversation_begin(row_text(row, 0), page->sink, page->arg);
    return true;
}

static bool add_to_page(void *arg, const PGresult *row)
{
    struct page *page = arg;
    struct entry entry;
    struct error err;
    if (rows_restore_entry(row, &entry, &err))
        conversation_add(page->conversation, &entry);
    else
        conversation_add_gap(page->conversation, err.text);
    entry_free(&entry);
    return true;
}

static bool query_call(struct db *db, const char *sql, const char *call_id, db_row *on_row,
                       struct page *page)
{
    struct values values = {0};
    values_key_of(&values, call_id);
    return db_query(db, sql, &values, on_row, page);
}

enum query_result query_conversation(struct db *db, const char *call_id, conversation_sink *sink,
                                     void *arg, struct error *err)
{
    static const char name_sql[] =
        "SELECT call_id FROM event WHERE call_key = $1 AND call_id IS NOT NULL"
        " ORDER BY call_key, seq LIMIT 1";
    static const char words_sql[] =
        "SELECT record.* FROM (SELECT time, seq FROM event WHERE call_key = $1 AND has_words"
        "   ORDER BY time, seq OFFSET 0) AS said"
        " LEFT JOIN LATERAL (SELECT " RECORD_COLUMNS
        " FROM leaf LEFT JOIN content USING (seq)"
        "   WHERE leaf.seq = said.seq OFFSET 0) AS record ON true"
        " ORDER BY said.time, said.seq";
    struct page page = {sink, arg, NULL};
    bool ok = db_connect(db) && query_call(db, name_sql, call_id, begin_page, &page);
    if (ok && !page.conversation)
        return QUERY_UNKNOWN_ID;
    ok = ok && query_call(db, words_sql, call_id, add_to_page, &page);
    *err = db->cause;
    if (page.conversation && !ok)
        conversation_add_gap(page.conversation, err->text);
    if (page.conversation)
        conversation_end(page.conversation);
    return ok ? QUERY_DONE : QUERY_AWAY;
}
