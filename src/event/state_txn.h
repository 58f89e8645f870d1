/*
 * For records that depend on what earlier ones left under a key, such as the open call of a TETRA
 * call id. A record leaves a state with builder_add_state; the latest under a key holds.
 */
#ifndef EVENT_STATE_TXN_H
#define EVENT_STATE_TXN_H

#include "util/strlist.h"

struct group;

struct states {
    /* NULL if there is none. Keys ignore case. The text lasts until the next call. */
    const char *(*get)(struct states *states, const char *key);
};

/*
 * The writer calls `compose`, and commits the group only if every state that it read is still the
 * same under the head's lock. If not, it drops what was added and calls it again, holding the lock.
 */
struct state_txn {
    struct strlist keys; /* read in one query, and others singly. With none, `states` is NULL. */
    size_t bytes;        /* that it holds while it waits */
    void (*compose)(struct state_txn *txn, struct states *states, struct group *group);
    void (*release)(struct state_txn *txn); /* frees what the claim is part of */

    /* The rest is the writer's. */
    bool is_composed;
    size_t initial_count; /* the entries that the group had before */
    struct strlist read_keys, read_values;
};

#endif
