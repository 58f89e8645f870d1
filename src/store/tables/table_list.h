/* The list of derived tables, which intake, verify, reindex and expiry all go through. */
#ifndef STORE_TABLES_TABLE_LIST_H
#define STORE_TABLES_TABLE_LIST_H

#include "store/tables/table.h"

enum {
    DERIVED_TABLES_MAX = 24,
    JOINED_TABLE_COUNT = 2 /* the first ones, which are changed under lock_exchanges() */
};

extern const struct table *const derived_tables[];
extern const size_t derived_table_count;

#endif
