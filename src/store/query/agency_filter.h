/* Limits a query to a user's agencies, using the functions in sql/. For src/store alone. */
#ifndef STORE_QUERY_AGENCY_FILTER_H
#define STORE_QUERY_AGENCY_FILTER_H

#include "store/params.h"
#include "store/users/users.h"

/* clang-format off */

/*
 * The SQL condition that a call, an incident or a record is visible to the user. `among` is an
 * array of all the keys that will be tested, and `scope` is the parameter, such as "$3", that
 * agency_filter_add_value fills. For an unrestricted user, the planner drops the condition.
 */
#define AGENCY_FILTER(kind, key, among, scope)                                                     \
    "(" scope " = '' OR " key " IN (SELECT open_" kind "s(" among ","                              \
    " string_to_array(lower(" scope " COLLATE \"C\"), E'\\n'))))"
#define AGENCY_FILTER_ONE(kind, key, scope) AGENCY_FILTER(kind, key, "ARRAY[" key "]", scope)

/* clang-format on */

void agency_filter_add_value(struct params *params, const struct user *user);

#endif
