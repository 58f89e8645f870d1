/* The rows that records become. For src/store alone. */
#ifndef STORE_TABLES_ROWS_H
#define STORE_TABLES_ROWS_H

#include "event/event.h"
#include "ledger/merkle.h"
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
    TABLE_CONTROL,
    TABLE_EXPIRED_RANGE,
    TABLE_EXPIRED_KEY,
    TABLE_EXPIRED_RECORDING,
    TABLE_RECORDING,
    TABLE_STATE,
    TABLE_LINK,
    TABLE_SEARCH,
    TABLE_COUNT,
    TABLE_FIRST_DERIVED = TABLE_EVENT
};

/* Verification, reindexing and expiry find the derived tables here. Each has a column `seq`. */
extern const struct table_sql {
    const char *name;
    const char *columns;
    const char *source; /* a SELECT of those columns from the table's `struct params` */
    const char *insert;
} rows_tables[TABLE_COUNT];

struct rows {
    struct params tables[TABLE_COUNT];
};

void rows_init(struct rows *rows);
void rows_free(struct rows *rows);

/* Appends the record to the tree, and adds its leaf and content. */
void rows_add_sealed(struct rows *rows, int64_t seq, const struct record *record,
                     struct merkle_tree *tree);
void rows_add_derived(struct rows *rows, int64_t seq, const struct entry *entry);

/* Queues the inserts, and frees the rows. */
void rows_queue(struct rows *rows, struct db *db);

/* Whether the tables take a record now. Nothing is stored. */
MUST_CHECK bool rows_try(struct db *db);

/* Deletes the derived rows that meet an SQL condition on `derived.seq`. */
MUST_CHECK bool rows_delete_derived(struct db *db, const char *condition);

#endif
