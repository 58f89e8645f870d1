/* Collects the rows of a batch of records, for all tables, and inserts them. */
#ifndef STORE_TABLES_ROWS_H
#define STORE_TABLES_ROWS_H

#include "event/event.h"
#include "ledger/merkle.h"
#include "store/db.h"
#include "store/tables/table_list.h"

struct rows {
    struct params leaf, content;
    struct params derived[DERIVED_TABLES_MAX]; /* in the order of derived_tables */
};

void rows_init(struct rows *rows);
void rows_free(struct rows *rows);

/* Appends the record to the tree, and adds its leaf and content. */
void rows_add_sealed(struct rows *rows, int64_t seq, const struct record *record,
                     struct merkle_tree *tree);
void rows_add_derived(struct rows *rows, int64_t seq, const struct entry *entry);

/* Queues the inserts, and frees the rows. */
void rows_queue(struct rows *rows, struct db *db);

/* Tests whether the tables accept a record of this size, with an insert that is rolled back. */
MUST_CHECK bool rows_try(struct db *db, size_t bytes);

/* Deletes the derived rows that meet an SQL condition on `derived.seq`. */
MUST_CHECK bool rows_delete_derived(struct db *db, const char *condition);

#endif
