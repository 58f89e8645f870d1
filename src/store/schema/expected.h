/* What a series of migrations leaves in a database. Internal to src/store/schema. */
#ifndef STORE_SCHEMA_EXPECTED_H
#define STORE_SCHEMA_EXPECTED_H

#include "store/schema/definition.h"

/* In the order in which they were first created. A zeroed struct is empty. */
struct expected {
    struct definition *items;
    size_t count;
};

/* Follows the statements that create or drop a definition, and ALTER FUNCTION. */
void expected_apply(struct expected *expected, const char *migration);

void expected_free(struct expected *expected);

#endif
