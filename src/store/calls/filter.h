/* Which calls a list or a report covers, as an SQL condition. See docs/reference/calls.md. */
#ifndef STORE_CALLS_FILTER_H
#define STORE_CALLS_FILTER_H

#include "store/users/users.h"

struct params;

/* A zeroed struct matches every call. */
struct call_filter {
    bool has_start, has_end;
    int64_t start, end; /* of the call's start; `end` is excluded */
    char *agency, *agent, *position, *call_id;
    char *outcomes, *media; /* known names, separated by commas */
    char *text;
    bool has_answered_within, has_answered_after;
    int64_t answered_within, answered_after; /* microseconds */
    bool is_transferred, has_recording, has_no_agent;
    bool has_transfers; /* an agency, agent or position may also be that of a later answer */
};

/*
 * Appends the condition that a row of call_summary, under that name, matches the filter and is open
 * to the user. Adds at most 12 values to `params`, after those that it has.
 */
void calls_add_condition(struct buf *sql, struct params *params, const struct call_filter *filter,
                         const struct user *user);

void call_filter_free(struct call_filter *filter);

#endif
