/* A precondition on a write, checked inside its transaction. */
#ifndef STORE_WRITE_CONDITION_H
#define STORE_WRITE_CONDITION_H

#include <stdbool.h>

struct db;

/*
 * `check` runs in the group's transaction, under the head's lock, and receives the checkpoint that
 * the group will extend. Its changes commit with the group. To cause WRITE_REJECTED, it returns
 * db_reject(). It may run again after a rollback.
 */
struct write_condition {
    bool (*check)(void *arg, struct db *db, const char *checkpoint);
    void *arg;
};

#endif
