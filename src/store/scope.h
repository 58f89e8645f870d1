/* Keeps a query within a reader's agencies, by the functions of sql/. For src/store alone. */
#ifndef STORE_SCOPE_H
#define STORE_SCOPE_H

#include "store/users.h"
#include "store/values.h"

/* clang-format off */

/* `scope` is the parameter, such as "$3", that scope_add_value fills. */
#define SCOPE_AGENCIES(scope) "string_to_array(lower(" scope " COLLATE \"C\"), E'\\n')"

/* Conditions. For a reader with no limit, the planner drops them. */
#define SCOPE_HAS(kind, key, scope)                                                                \
    "(" scope " = '' OR " kind "_is_open(" key ", " SCOPE_AGENCIES(scope) "))"
#define SCOPE_HAS_RECORD(seq, among, scope)                                                        \
    "(" scope " = '' OR " seq " IN (SELECT open_records(" among ", " SCOPE_AGENCIES(scope) ")))"

/* clang-format on */

void scope_add_value(struct values *values, const struct user *user);

#endif
