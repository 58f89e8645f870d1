#include "store/tables/rows.h"

#include <string.h>

static const char insert_leaf[] =
    "INSERT INTO leaf (seq, id, logger, arrived, context, content_hash, hashes) " CELLS_7;
static const char insert_content[] = "INSERT INTO content (seq, bytes) " CELLS_2;

/* No other open transaction has this number, and the table's guard lets it be changed. */
#define STAGED_SEQ "-4294967296 - pg_backend_pid()"

/* PostgreSQL's own compression takes several times as long as LZ4. */
static const char begin_staging[] =
    "BEGIN; SET LOCAL enable_seqscan = off;"
    " SELECT set_config(name, 'lz4', true) FROM pg_settings"
    " WHERE name = 'default_toast_compression' AND 'lz4' = ANY (enumvals)";
static const char insert_staged[] = "INSERT INTO content (seq, bytes) VALUES (" STAGED_SEQ ", $1)";

/*
 * A large value is stored outside its row, so this does not copy it. The division fails the
 * transaction if the row is gone, so that a record is never committed without its content.
 */
static const char number_staged[] =
    "WITH numbered AS (UPDATE content SET seq = $1 WHERE seq = " STAGED_SEQ
    " RETURNING 1)"
    " SELECT 1 / count(*) FROM numbered";

bool rows_stage(struct db *db, const struct record *record, struct staged_content *out)
{
    struct params params = {0};
    *out = (struct staged_content){db, record->unique,
                                   hash_sha256(record->bytes.data, record->bytes.len)};
    if (!db_script(db, begin_staging))
        return false;
    params_bytes(&params, record->bytes.data, record->bytes.len);
    return db_query(db, insert_staged, &params, NULL, NULL);
}

void rows_init(struct rows *rows)
{
    *rows = (struct rows){.leaf.is_table = true, .content.is_table = true};
    for (size_t i = 0; i < derived_table_count; i++)
        rows->derived[i].is_table = true;
}

void rows_free(struct rows *rows)
{
    params_free(&rows->leaf);
    params_free(&rows->content);
    for (size_t i = 0; i < derived_table_count; i++)
        params_free(&rows->derived[i]);
}

void rows_add_sealed(struct rows *rows, int64_t seq, const struct record *record,
                     struct merkle_tree *tree)
{
    struct id_key unique;
    const char *logger;
    if (!id_parse_log(record->log_id, &unique, &logger))
        abort();
    bool is_staged = rows->staged && memcmp(&rows->staged->unique, &unique, sizeof unique) == 0;
    struct hash content_hash =
        is_staged ? rows->staged->hash : hash_sha256(buf_text(&record->bytes), record->bytes.len);
    struct buf hashes = {0};
    merkle_append(tree, merkle_hash_record(record->log_id, &content_hash, record->sealed_context),
                  0, &hashes);

    struct params *row = &rows->leaf;
    params_int(row, seq);
    params_key(row, &unique);
    params_text(row, logger);
    params_time(row, record->context.arrived);
    params_text(row, record->sealed_context);
    params_bytes(row, content_hash.bytes, HASH_BYTES);
    params_bytes(row, hashes.data, hashes.len);
    params_end_row(row);
    buf_free(&hashes);

    if (is_staged) {
        rows->staged_seq = seq;
        return;
    }
    row = &rows->content;
    params_int(row, seq);
    params_bytes(row, record->bytes.data, record->bytes.len);
    params_end_row(row);
}

void rows_add_derived(struct rows *rows, int64_t seq, const struct entry *entry)
{
    for (size_t i = 0; i < derived_table_count; i++)
        derived_tables[i]->add_rows(&rows->derived[i], seq, entry);
}

static void queue_insert(struct db *db, const char *insert, struct params *rows)
{
    if (rows->rows)
        db_queue(db, insert, rows);
}

void rows_queue(struct rows *rows, struct db *db)
{
    queue_insert(db, insert_leaf, &rows->leaf);
    queue_insert(db, insert_content, &rows->content);
    if (rows->staged_seq) {
        struct params seq = {0};
        params_int(&seq, rows->staged_seq);
        db_queue(db, number_staged, &seq);
    }
    for (size_t i = 0; i < derived_table_count; i++)
        queue_insert(db, derived_tables[i]->insert, &rows->derived[i]);
}

/* The content is incompressible, so that it takes its full size. No real record is number 0. */
bool rows_try(struct db *db, size_t bytes)
{
    struct entry entry = {.event.type = "trial"};
    struct context context = {.sender = SENDER_CONTROL, .format = FORMAT_XML};
    struct buf noise = {0};
    struct rows rows;
    while (noise.len < bytes)
        buf_add(&noise, hash_sha256(&noise.len, sizeof noise.len).bytes, HASH_BYTES);
    record_make(&entry.record, id_new(), "trial", &context, &noise);
    rows_init(&rows);
    rows_add_sealed(&rows, 0, &entry.record, &(struct merkle_tree){0});
    rows_add_derived(&rows, 0, &entry);
    record_free(&entry.record);
    db_queue(db, "BEGIN", NULL);
    rows_queue(&rows, db);
    bool ok = db_flush(db);
    db_roll_back(db);
    return ok && (db->conn || db_fail(db, "the database connection is lost"));
}

bool rows_delete_derived(struct db *db, const char *condition)
{
    struct buf sql = {0};
    for (size_t i = 0; i < derived_table_count; i++)
        buf_printf(&sql, "DELETE FROM %s AS derived WHERE %s;", derived_tables[i]->name, condition);
    bool ok = db_script(db, sql.data);
    buf_free(&sql);
    return ok;
}
