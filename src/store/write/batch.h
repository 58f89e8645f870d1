/* The groups that one transaction stores, and the settling of their claims. For src/store alone. */
#ifndef STORE_WRITE_BATCH_H
#define STORE_WRITE_BATCH_H

#include "event/state_txn.h"
#include "store/db.h"

/* A zeroed struct is empty. It owns its two arrays, and not what they point to. */
struct batch {
    struct group **groups;
    size_t group_count;
    const struct entry **entries; /* as batch_resolve left them; with no groups, as given */
    size_t count;
};

/*
 * Lists the entries of the groups. First each claim is composed, unless it is already and the
 * states that it read are still those that the database and the groups before it give. Without a
 * claim that names a key, the database is not asked.
 */
MUST_CHECK bool batch_resolve(struct batch *cargo, struct db *db);

void batch_free(struct batch *cargo);

#endif
