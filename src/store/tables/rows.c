#include "store/tables/rows.h"

static const char insert_leaf[] =
    "INSERT INTO leaf (seq, id, logger, arrived, context, content_hash, hashes) " CELLS_7;
static const char insert_content[] = "INSERT INTO content (seq, bytes) " CELLS_2;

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
    struct hash content_hash = hash_sha256(buf_text(&record->bytes), record->bytes.len);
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
