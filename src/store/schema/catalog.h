/* Reads what the database has that can affect the log's queries. Internal to src/store/schema. */
#ifndef STORE_SCHEMA_CATALOG_H
#define STORE_SCHEMA_CATALOG_H

#include "store/db.h"
#include "store/schema/expected.h"

struct catalog_object {
    char *label;      /* its kind and name, as catalog_label gives them for one that we expect */
    char *definition; /* its CREATE statement, or NULL */
    char *removal;    /* the statement that removes it, or NULL if that would lose data */
    char *columns;    /* of a view, as a list for SELECT */
    bool is_disabled;
    bool uses_foreign_object; /* one that neither a migration nor an extension made */
    bool is_expected;         /* for the caller to set */
};

struct catalog {
    char *schema;      /* the one that has the log's tables */
    char *owner;       /* of those, quoted */
    char *search_path; /* that schema and PostGIS's, quoted */
    char *begin;       /* starts a transaction that reads with that path */
    struct catalog_object *objects;
    size_t count;
};

/*
 * Leaves out what others may keep in the same database without affecting the log. `out` must start
 * zeroed, and be freed even after a failure.
 */
MUST_CHECK bool catalog_read(struct db *db, const struct expected *expected, struct catalog *out);

/* The stored object that has this definition's name, or NULL. */
struct catalog_object *catalog_find(const struct catalog *catalog, const struct definition *wanted);

/* Such as "trigger guard on leaf". The caller frees it. */
NEVER_NULL char *catalog_label(const struct definition *definition);

void catalog_free(struct catalog *catalog);

#endif
