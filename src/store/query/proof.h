/* That one record is in a signed tree. */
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
 * A record outside the user's agencies is unknown, and a proof that does not check out is
 * QUERY_DAMAGED. Call proof_free in any case.
 */
enum query_result proof_find(struct db *db, struct ledger_store *ledger, const struct user *user,
                             const char *log_id, struct proof *out, struct error *err);
void proof_free(struct proof *proof);

/* docs/reference/verification.md lists the members. */
NEVER_NULL json_t *proof_describe(const struct proof *proof);

/* Proves many records by one checkpoint for each epoch, which covers all that was committed first.
 */
struct prover;

/* It has a connection of its own, as patient as `like`, which may be in a query. NULL on failure.
 */
struct prover *prover_open(const struct db *like, struct ledger_store *ledger,
                           struct writer *writer, struct error *err);
void prover_close(struct prover *prover); /* takes NULL */

/*
 * The caller has judged that the viewer may see record `seq`. Without `record`, the leaf is taken
 * from the database. After QUERY_UNAVAILABLE the prover is of no more use. Call proof_free in any
 * case.
 */
enum query_result prover_prove(struct prover *prover, int64_t seq, const struct record *record,
                               struct proof *out, struct error *err);

const char *prover_checkpoint(const struct prover *prover); /* that of the newest epoch */
const struct key *prover_key(const struct prover *prover);  /* the signing key of that time */

/* Adds the content of the rotations that lead to that key, oldest first. */
MUST_CHECK bool prover_rotations(struct prover *prover, struct strlist *records, struct error *err);

#endif
