/* The head of the ledger, and whether the database's copy can be trusted. For src/store alone. */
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

/* Takes a note if a key of the ring signed it, and gives that key. The tree is left empty. */
const struct key *ledger_head_from_note(struct ledger_head *head, const char *note,
                                        const struct keyring *ring);

/* Signs the tree as it now stands. */
void ledger_head_sign(struct ledger_head *head, const struct key *key);

int64_t ledger_head_next_seq(const struct ledger_head *head);
void ledger_head_free(struct ledger_head *head);

/*
 * Grows the tree of the epoch that begins at `first_seq` from the stored roots of whole subtrees,
 * each of which is in the row of its last leaf. A missing one counts as zeros, and is not whole.
 */
MUST_CHECK bool ledger_head_load_tree(struct db *db, int64_t first_seq, uint64_t goal,
                                      struct merkle_tree *tree, bool *is_whole);

/* Gives a row for each of the leaves whose numbers are in $1, from which ledger_head_subtree reads.
 */
#define LEDGER_HEAD_HASHES_SQL                                                                     \
    "SELECT (SELECT hashes FROM leaf WHERE seq = wanted)"                                          \
    " FROM unnest($1) WITH ORDINALITY AS given (wanted, place) ORDER BY place"

/* The hash of the subtree that the leaf completes at a level. If it is missing: zeros, and false.
 */
bool ledger_head_subtree(const PGresult *row, int level, struct hash *hash);

/* Grows it to a checkpoint's size, and compares the roots. */
MUST_CHECK bool ledger_head_load_tree_at(struct db *db, const struct checkpoint *goal,
                                         struct merkle_tree *tree, bool *matches);

enum ledger_head_status {
    HEAD_VALID,
    HEAD_NONE,    /* the database is empty, and no checkpoint is known */
    HEAD_FOREIGN, /* our key did not sign it */
    HEAD_BROKEN,
};

struct ledger_head_check {
    enum ledger_head_status verdict;
    struct error fault;      /* for HEAD_FOREIGN and HEAD_BROKEN */
    struct ledger_head head; /* for HEAD_VALID */
    char *stored_note;       /* as the database has it, or NULL */
    int64_t free_seq;        /* above every number that is or was in use */
};

/*
 * Checks the database's head: its signature, its root, that no record lies beyond it, and that the
 * ledger extends `known`. The ring may be empty. The caller holds the head's lock.
 */
MUST_CHECK bool ledger_head_check(struct db *db, const struct keyring *ring,
                                  const struct ledger_head *known, struct ledger_head_check *out);
void ledger_head_check_free(struct ledger_head_check *survey);

#endif
