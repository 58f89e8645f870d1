/* That one record is in a signed tree. */
#ifndef STORE_PROOF_H
#define STORE_PROOF_H

#include "ledger/checkpoint.h"
#include "store/ledger.h"
#include "store/query.h"

struct proof {
    int64_t seq;
    char *log_id;
    char *context;
    struct hash content_hash;
    char *expired_by; /* the log id of the expiry that removed the content, or NULL */
    char *checkpoint;
    uint64_t index;
    struct hash path[TREE_LEVELS]; /* from the leaf up */
    int path_length;
};

/*
 * A record outside the user's agencies is unknown, and a proof that does not check out is
 * QUERY_DAMAGED. Call proof_free in any case.
 */
enum query_result proof_find(struct db *db, struct ledger *ledger, const struct user *user,
                             const char *log_id, struct proof *out, struct error *err);
void proof_free(struct proof *proof);

#endif
