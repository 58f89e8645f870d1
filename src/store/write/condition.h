/* A precondition on a write, checked inside its transaction. */
#ifndef STORE_WRITE_CONDITION_H
#define STORE_WRITE_CONDITION_H

#include <stdbool.h>

struct db;

/*
 * What must be so for a group to be stored. `meet` runs in the group's transaction, under the
 * head's lock, and gets the checkpoint that the group will extend. What it changes commits with the
 * group. It gives db_reject's false for WRITE_REJECTED. It may run again, after a roll-back.
 */
struct write_condition {
    bool (*check)(void *arg, struct db *db, const char *checkpoint);
    void *arg;
};

#endif
