/* Keeps a query within a reader's agencies, by the functions of sql/. For src/store alone. */
#ifndef STORE_QUERY_AGENCY_FILTER_H
#define STORE_QUERY_AGENCY_FILTER_H

#include "store/params.h"
#include "store/users/users.h"

/* clang-format off */

/*
 * The condition that a call, an incident or a record is open. `among` is an array of all the keys
 * that it will be asked of, and `scope` the parameter, such as "$3", that agency_filter_add_value fills.
 * For a reader with no limit, the planner drops it.
 */
#define AGENCY_FILTER(kind, key, among, scope)                                                         \
    "(" scope " = '' OR " key " IN (SELECT open_" kind "s(" among ","                              \
    " string_to_array(lower(" scope " COLLATE \"C\"), E'\\n'))))"
#define AGENCY_FILTER_ONE(kind, key, scope) AGENCY_FILTER(kind, key, "ARRAY[" key "]", scope)

/* clang-format on */

void agency_filter_add_value(struct params *values, const struct user *user);

#endif
