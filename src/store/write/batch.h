/* A batch: the groups of records that one database transaction stores. Internal to src/store. */
#ifndef STORE_WRITE_BATCH_H
#define STORE_WRITE_BATCH_H

#include "event/keyed_state.h"
#include "store/db.h"

/* A zeroed struct is empty. It owns its two arrays, and not what they point to. */
struct batch {
    struct group **groups;
    size_t group_count;
    const struct entry **entries; /* set by batch_resolve, or by the caller if no groups */
    size_t count;
    const struct staged_content *staged; /* of one of the entries, or NULL */
};

/*
 * Fills `entries` from the groups. Each group's state transaction is composed first, unless it has
 * been already and the states that it read still match the database and the earlier groups. The
 * database is queried only if a state transaction names a key.
 */
MUST_CHECK bool batch_resolve(struct batch *batch, struct db *db);

void batch_free(struct batch *batch);

#endif
