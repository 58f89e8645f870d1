/*
 * A call's basis: the few of its records that decide its summary. The basis of all the records is
 * the basis of an earlier basis and the rest, so a call of any size is brought up to date from its
 * new records alone, in whatever order they arrive.
 */
#ifndef EVENT_CALLS_BASIS_H
#define EVENT_CALLS_BASIS_H

#include "event/calls/facts.h"

enum {
    CALL_NAMES_MAX = 64 /* incidents, and agencies, that a summary lists */
};

/* Strings but `type` may be NULL. */
struct call_record {
    int64_t seq, time;
    char *type, *call_id;
    char *incident_id;
    char *incident_key; /* a response may have its query's, and no id */
    char *agency;
    struct strlist added_agencies;
    bool has_words;
    struct call_facts facts;
};

/* A zeroed struct is empty. */
struct call_basis {
    struct call_record *records;
    size_t count;
    size_t reduced_count; /* how many the last reduction left */
};

/* Takes what the record owns. */
void call_basis_add(struct call_basis *basis, struct call_record record);

/* Drops the records that decide nothing, and sorts the rest by time. */
void call_basis_reduce(struct call_basis *basis);
void call_basis_free(struct call_basis *basis);

#endif
