/*
 * Reads a CREATE statement into a form that does not depend on how it is spelled, so that a
 * migration can be compared with what PostgreSQL prints. Internal to src/store/schema.
 */
#ifndef STORE_SCHEMA_DEFINITION_H
#define STORE_SCHEMA_DEFINITION_H

#include "store/schema/sql_tokens.h"
#include "util/strlist.h"

enum definition_kind {
    DEFINITION_TABLE, /* only its name is read */
    DEFINITION_FUNCTION,
    DEFINITION_VIEW,
    DEFINITION_TRIGGER,
};

struct definition {
    enum definition_kind kind;
    char *name;
    char *table;           /* of a trigger */
    char *signature;       /* of a function: "name(types)" */
    struct strlist traits; /* all that can be compared as text, in any order: "key: value" */
    struct buf query;      /* a SELECT of all the rest: types and expressions. It may be empty. */
    bool has_parsed_body;  /* what the body names must exist before it does */
    struct buf statement;  /* creates it, and replaces a function or a view */
};

/*
 * Returns false, with nothing to free, if the statement creates none of those kinds. A name's
 * qualifier is dropped if it is `schema`.
 */
bool definition_read(struct sql_span statement, const char *schema, struct definition *out);

/* Reads the name and any arguments by which DROP or ALTER names a function. */
struct definition definition_take_function_name(struct sql_span *span, const char *schema);

/* Applies what follows the name in an ALTER FUNCTION. */
void definition_alter_function(struct definition *function, struct sql_span actions);

/* The caller frees it. */
NEVER_NULL char *definition_take_name(struct sql_span *span, const char *schema);

bool definition_has_same_traits(const struct definition *a, const struct definition *b);
const char *definition_kind_name(enum definition_kind kind);
void definition_free(struct definition *definition);

#endif
