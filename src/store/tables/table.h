/*
 * The description of a table that is filled from records. Each derived table has a module here that
 * owns its columns and how they are filled, and is listed in table_list.c.
 */
#ifndef STORE_TABLES_TABLE_H
#define STORE_TABLES_TABLE_H

#include "event/event.h"
#include "store/params.h"

struct table {
    const char *name;
    const char *columns; /* the first is `seq`, the number of the record that the row comes from */
    const char *source;  /* a SELECT of those columns from the arrays that add_rows fills */
    const char *insert;
    /* Adds the record's rows, if it has any. They must depend on nothing but the entry. */
    void (*add_rows)(struct params *rows, int64_t seq, const struct entry *entry);

    /* The rest is optional. */
    const char *expected; /* like `source`, for a table whose rows a trigger completes */
    /*
     * `verify` finds recorded files through it, so it is compared whichever reader filled it. A
     * change to how it is filled needs a migration.
     */
    bool locates_evidence;
};

/* Initialises the members that every table has. */
#define TABLE(table_name, table_columns, table_source, table_add_rows)                             \
    .name = (table_name), .columns = (table_columns), .source = (table_source),                    \
    .insert = "INSERT INTO " table_name " (" table_columns ") " table_source,                      \
    .add_rows = (table_add_rows)

/* A `source` with that many columns. In a FROM clause, unnest() would first copy each array. */
#define CELLS_2 "SELECT unnest($1), unnest($2)"
#define CELLS_3 CELLS_2 ", unnest($3)"
#define CELLS_4 CELLS_3 ", unnest($4)"
#define CELLS_5 CELLS_4 ", unnest($5)"
#define CELLS_6 CELLS_5 ", unnest($6)"
#define CELLS_7 CELLS_6 ", unnest($7)"
#define CELLS_8 CELLS_7 ", unnest($8)"
#define CELLS_9 CELLS_8 ", unnest($9)"
#define CELLS_10 CELLS_9 ", unnest($10)"

#endif
