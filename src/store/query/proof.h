/* Builds Merkle inclusion proofs, which show that a record is in a signed checkpoint. */
#ifndef STORE_PROOF_H
#define STORE_PROOF_H

#include <jansson.h>

#include "ledger/checkpoint.h"
#include "store/query/query.h"
#include "store/write/ledger_store.h"

struct proof {
    int64_t seq;
    char *log_id;
    char *context;
    struct hash content_hash;
    char *expired_by; /* the log id of the expiry that removed the content, or NULL */
    char *checkpoint;
    uint64_t index;
    struct hash path[MERKLE_LEVELS]; /* from the leaf up */
    int path_length;
};

/*
 * A record outside the user's agencies is unknown, and a proof that does not verify is
 * QUERY_DAMAGED. Call proof_free even on failure.
 */
enum query_result proof_find(struct db *db, struct ledger_store *ledger, const struct user *user,
                             const char *log_id, struct proof *out, struct error *err);
void proof_free(struct proof *proof);

/* Returns the proof as JSON. docs/reference/verification.md lists the members. */
NEVER_NULL json_t *proof_describe(const struct proof *proof);

/*
 * Proves many records against one checkpoint per epoch. The checkpoints cover everything committed
 * before prover_open.
 */
struct prover;

/*
 * Opens its own connection, with the same timeouts as `like`, which may be busy with a query.
 * Returns NULL on failure.
 */
struct prover *prover_open(const struct db *like, struct ledger_store *ledger,
                           struct writer *writer, struct error *err);
void prover_close(struct prover *prover); /* accepts NULL */

/*
 * The caller must have checked that the viewer may see record `seq`. If `record` is NULL, the leaf
 * is read from the database. After QUERY_UNAVAILABLE the prover is unusable. Call proof_free even
 * on failure.
 */
enum query_result prover_prove(struct prover *prover, int64_t seq, const struct record *record,
                               struct proof *out, struct error *err);

const char *prover_checkpoint(const struct prover *prover); /* that of the newest epoch */
const struct key *prover_key(const struct prover *prover);  /* the signing key of that time */

/* Adds the content of the rotations that lead to that key, oldest first. */
MUST_CHECK bool prover_rotations(struct prover *prover, struct strlist *records, struct error *err);

#endif
