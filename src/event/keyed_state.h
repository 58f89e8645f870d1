/*
 * Optimistic transactions for records that depend on state stored by earlier ones, such as the open
 * call of a TETRA call id. A record stores a state with builder_add_state; the latest value of a
 * key wins.
 */
#ifndef EVENT_KEYED_STATE_H
#define EVENT_KEYED_STATE_H

#include "util/strlist.h"

struct group;

struct states {
    /* NULL if there is none. Keys ignore case. The text lasts until the next call. */
    const char *(*get)(struct states *states, const char *key);
};

/*
 * The writer calls `compose`, and commits the group only if every state that it read is unchanged
 * once the ledger head is locked. Otherwise it drops the added entries and calls `compose` again,
 * holding the lock.
 */
struct state_txn {
    struct strlist keys; /* prefetched; others are read singly. With none, `states` is NULL. */
    size_t bytes;        /* memory held while it is queued */
    void (*compose)(struct state_txn *txn, struct states *states, struct group *group);
    void (*release)(struct state_txn *txn); /* frees the object that contains it */

    /* The remaining members are private to the writer. */
    bool is_composed;
    size_t initial_count; /* the group's entry count before `compose` */
    struct strlist read_keys, read_values;
};

#endif
