/* The rows that records become. For src/store alone. */
#ifndef STORE_ROWS_H
#define STORE_ROWS_H

#include "event/event.h"
#include "ledger/tree.h"
#include "store/db.h"

enum table {
    TABLE_LEAF,
    TABLE_CONTENT,
    TABLE_EVENT,
    TABLE_MERGE,
    TABLE_ADDED_AGENCY,
    TABLE_LOCATION,
    TABLE_ALARM,
    TABLE_READING,
    TABLE_COUNT
};

struct rows {
    struct values tables[TABLE_COUNT];
};

void rows_init(struct rows *rows);

/* Appends the record to the tree, and adds its leaf and content. */
void rows_add_sealed(struct rows *rows, int64_t seq, const struct record *record,
                     struct tree *tree);
void rows_add_derived(struct rows *rows, int64_t seq, const struct entry *entry);

/* Queues the inserts, and frees the rows. */
void rows_queue(struct rows *rows, struct db *db);

/* Whether the tables take a record now. Nothing is stored. */
MUST_CHECK bool rows_try(struct db *db);

/* The columns that rows_restore_entry reads, from leaf and content. */
#define RECORD_COLUMNS                                                                             \
    "log_id(leaf.id, leaf.logger), leaf.context, leaf.content_hash, content.bytes"

enum {
    RECORD_COLUMN_COUNT = 4
};

/* Fails, leaving nothing, if the bytes are gone or are not the ones that were sealed. */
MUST_CHECK bool rows_restore_entry(const PGresult *row, struct entry *entry, struct error *err);

#endif
