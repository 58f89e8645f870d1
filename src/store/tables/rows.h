/* Collects the rows of a batch of records, for all tables, and inserts them. */
#ifndef STORE_TABLES_ROWS_H
#define STORE_TABLES_ROWS_H

#include "event/event.h"
#include "ledger/merkle.h"
#include "store/db.h"
#include "store/tables/table_list.h"

/*
 * Content that is inserted before the head is locked, so that no other commit waits for it. It is
 * in a transaction that is still open, and that must go on to add the record or be rolled back.
 */
struct staged_content {
    struct db *db;
    struct id_key unique; /* the record's */
    struct hash hash;
};

/* Begins that transaction on a connected `db`. The caller ends it, even after a failure. */
MUST_CHECK bool rows_stage(struct db *db, const struct record *record, struct staged_content *out);

struct rows {
    const struct staged_content *staged; /* set after rows_init, if the transaction has any */
    int64_t staged_seq;                  /* the number that it gets, or 0 */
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
