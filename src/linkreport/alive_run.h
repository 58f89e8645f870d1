/* Folds consecutive routine records of a trail, from any of its circuits, into one line. */
#ifndef LINKREPORT_ALIVE_RUN_H
#define LINKREPORT_ALIVE_RUN_H

#include "store/query/timeline.h"

/* A zeroed struct is empty. */
struct alive_run {
    int64_t records, alives;
    int64_t start, end;
    int64_t first_seq, last_seq;
    bool follows_routine; /* the last record offered was routine, whether or not it was folded */
};

/*
 * Offers the trail's next record. Returns false if it needs a line of its own: the caller then
 * writes the run first, if it has records, and calls alive_run_restart. `is_alive` matters only for
 * an item whose content was left out.
 */
MUST_CHECK bool alive_run_add(struct alive_run *run, const struct timeline_item *item,
                              bool is_alive);
void alive_run_restart(struct alive_run *run);

/* The caller frees it. */
NEVER_NULL char *alive_run_sentence(const struct alive_run *run);

#endif
