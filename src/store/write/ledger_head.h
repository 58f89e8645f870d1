/*
 * The head of the ledger (its latest signed checkpoint and Merkle tree), and the check of whether
 * the database's copy can be trusted. Internal to src/store.
 */
#ifndef STORE_WRITE_LEDGER_HEAD_H
#define STORE_WRITE_LEDGER_HEAD_H

#include "ledger/checkpoint.h"
#include "store/db.h"

struct ledger_head {
    char *note; /* the signed checkpoint; NULL for no head */
    struct checkpoint checkpoint;
    int64_t first_seq;
    struct merkle_tree tree; /* whose root is the checkpoint's */
};

/*
 * Sets the head from `note` if a key of the ring signed it, and returns that key, or else NULL. The
 * tree is left empty.
 */
const struct key *ledger_head_from_note(struct ledger_head *head, const char *note,
                                        const struct keyring *ring);

/* Signs the tree as it now stands. */
void ledger_head_sign(struct ledger_head *head, const struct key *key);

int64_t ledger_head_next_seq(const struct ledger_head *head);
void ledger_head_free(struct ledger_head *head);

/*
 * Extends the tree of the epoch that begins at `first_seq` to `goal` leaves, using the stored roots
 * of complete subtrees. Each root is in the row of its subtree's last leaf. A missing root counts
 * as zeros, and clears `is_complete`.
 */
MUST_CHECK bool ledger_head_load_tree(struct db *db, int64_t first_seq, uint64_t goal,
                                      struct merkle_tree *tree, bool *is_complete);

/* Returns a row for each leaf number in $1, to be read with ledger_head_subtree. */
#define LEDGER_HEAD_HASHES_SQL                                                                     \
    "SELECT (SELECT hashes FROM leaf WHERE seq = wanted)"                                          \
    " FROM unnest($1) WITH ORDINALITY AS given (wanted, place) ORDER BY place"

/*
 * Reads the hash of the subtree that the leaf completes at `level`. If that is missing, sets zeros
 * and returns false.
 */
bool ledger_head_subtree(const PGresult *row, int level, struct hash *hash);

/* Extends the tree to a checkpoint's size, and compares the roots. */
MUST_CHECK bool ledger_head_load_tree_at(struct db *db, const struct checkpoint *goal,
                                         struct merkle_tree *tree, bool *matches);

enum ledger_head_status {
    HEAD_VALID,
    HEAD_NONE,    /* the database is empty, and no checkpoint is known */
    HEAD_FOREIGN, /* our key did not sign it */
    HEAD_BROKEN,
};

struct ledger_head_check {
    enum ledger_head_status status;
    struct error fault;       /* for HEAD_FOREIGN and HEAD_BROKEN */
    struct ledger_head head;  /* for HEAD_VALID */
    char *stored_note;        /* as the database has it, or NULL */
    int64_t first_unused_seq; /* above every number that is or was in use */
};

/*
 * Checks the database's head: its signature, its root, that no record lies beyond it, and that the
 * ledger extends `known`. The ring may be empty. The caller holds the head's lock.
 */
MUST_CHECK bool ledger_head_check(struct db *db, const struct keyring *ring,
                                  const struct ledger_head *known, struct ledger_head_check *out);
void ledger_head_check_free(struct ledger_head_check *check);

#endif
