#include "store/write/ledger_head.h"

#include <inttypes.h>
#include <string.h>

const struct key *ledger_head_from_note(struct ledger_head *head, const char *note,
                                        const struct keyring *ring)
{
    struct checkpoint checkpoint;
    const struct key *signer = checkpoint_signer(note, ring, &checkpoint);
    *head = (struct ledger_head){0};
    if (signer) {
        head->note = mem_copy(note);
        head->checkpoint = checkpoint;
        head->first_seq = checkpoint_first_seq(&checkpoint);
    }
    return signer;
}

void ledger_head_sign(struct ledger_head *head, const struct key *key)
{
    head->checkpoint.size = head->tree.size;
    head->checkpoint.root = merkle_root(&head->tree);
    free(head->note);
    head->note = checkpoint_sign(&head->checkpoint, key);
}

int64_t ledger_head_next_seq(const struct ledger_head *head)
{
    return head->first_seq + (int64_t)head->checkpoint.size;
}

void ledger_head_free(struct ledger_head *head)
{
    free(head->note);
    *head = (struct ledger_head){0};
}

struct tree_loader {
    struct merkle_tree *tree;
    uint64_t goal;
    bool is_complete;
};

bool ledger_head_subtree(const PGresult *row, int level, struct hash *hash)
{
    size_t len;
    const char *hashes = row_bytes(row, 0, &len);
    bool is_there = len >= (size_t)(level + 1) * HASH_BYTES;
    *hash = (struct hash){0};
    if (is_there)
        memcpy(hash->bytes, hashes + (size_t)level * HASH_BYTES, HASH_BYTES);
    return is_there;
}

static bool on_subtree_row(void *arg, const PGresult *row)
{
    struct tree_loader *loader = arg;
    int level = merkle_next_subtree(loader->tree->size, loader->goal).level;
    struct hash hash;
    loader->is_complete &= ledger_head_subtree(row, level, &hash);
    merkle_append(loader->tree, hash, level, NULL);
    return true;
}

bool ledger_head_load_tree(struct db *db, int64_t first_seq, uint64_t goal,
                           struct merkle_tree *tree, bool *is_complete)
{
    struct tree_loader loader = {tree, goal, true};
    struct params last_leaves = {.is_table = true};
    for (uint64_t size = tree->size; size < goal;) {
        size += UINT64_C(1) << merkle_next_subtree(size, goal).level;
        params_int(&last_leaves, first_seq + (int64_t)size - 1);
        params_end_row(&last_leaves);
    }
    bool ok = !last_leaves.rows ||
              db_query(db, LEDGER_HEAD_HASHES_SQL, &last_leaves, on_subtree_row, &loader);
    *is_complete = loader.is_complete;
    return ok;
}

bool ledger_head_load_tree_at(struct db *db, const struct checkpoint *goal,
                              struct merkle_tree *tree, bool *matches)
{
    if (!ledger_head_load_tree(db, checkpoint_first_seq(goal), goal->size, tree, matches))
        return false;
    struct hash root = merkle_root(tree);
    *matches = tree->size == goal->size && hash_equal(&root, &goal->root);
    return true;
}

/* Reaching `later` by way of `earlier` is a consistency proof. */
static bool extends(struct db *db, const struct ledger_head *later,
                    const struct ledger_head *earlier, bool *answer)
{
    struct merkle_tree tree = {0};
    *answer = later->note && strcmp(later->checkpoint.origin, earlier->checkpoint.origin) == 0;
    return (!*answer || ledger_head_load_tree_at(db, &earlier->checkpoint, &tree, answer)) &&
           (!*answer || ledger_head_load_tree_at(db, &later->checkpoint, &tree, answer));
}

struct stored_head {
    const struct keyring *ring;
    struct ledger_head_check *check;
    int64_t first_seq;
    int64_t last_seq;
    struct ledger_head known_epoch; /* the latest checkpoint of the epoch that we know */
};

static bool on_stored_row(void *arg, const PGresult *row)
{
    struct stored_head *stored = arg;
    stored->check->stored_note = mem_copy(row_text(row, 0));
    stored->first_seq = row_int(row, 1);
    stored->last_seq = row_int(row, 2);
    if (row_text(row, 3))
        ledger_head_from_note(&stored->known_epoch, row_text(row, 3), stored->ring);
    return true;
}

/* In this order the live row comes before its old versions, which a snapshot may be keeping. */
#define NEWEST " ORDER BY first_seq DESC, turn DESC LIMIT 1"

static bool read_stored(struct db *db, const struct ledger_head *known, struct stored_head *stored)
{
    static const char sql[] =
        "SELECT (SELECT left(checkpoint, 16384) FROM epoch" NEWEST
        "),"
        " (SELECT first_seq FROM epoch" NEWEST
        "),"
        " greatest((SELECT max(seq) FROM leaf), (SELECT max(seq) FROM content),"
        "          (SELECT max(seq) FROM event)),"
        " (SELECT left(checkpoint, 16384) FROM epoch WHERE first_seq = $1" NEWEST ")";
    struct params params = {0};
    params_int(&params, known->first_seq);
    return db_query(db, sql, &params, on_stored_row, stored);
}

static bool set_status(struct ledger_head_check *check, enum ledger_head_status status,
                       const char *fault)
{
    check->status = status;
    error_set(&check->fault, "%s", fault);
    return true;
}

static bool check_stored(struct db *db, const struct ledger_head *known,
                         const struct stored_head *stored)
{
    struct ledger_head_check *check = stored->check;
    struct ledger_head *head = &check->head;
    bool matches = true;
    if (!check->stored_note && !stored->last_seq)
        return known->note
                   ? set_status(check, HEAD_BROKEN, "the database has lost its whole ledger")
                   : set_status(check, HEAD_NONE, "");
    const struct key *signer =
        check->stored_note ? ledger_head_from_note(head, check->stored_note, stored->ring) : NULL;
    if (!signer)
        return set_status(check, HEAD_FOREIGN,
                          "the database has no checkpoint that our key signed");
    if (signer != stored->ring->keys[0])
        return set_status(check, HEAD_BROKEN, "a retired key signed the database's checkpoint");
    if (head->first_seq != stored->first_seq)
        return set_status(check, HEAD_BROKEN, "the database's checkpoint is of another epoch");
    if (stored->last_seq >= ledger_head_next_seq(head))
        return set_status(check, HEAD_BROKEN, "the database has records beyond its checkpoint");
    if (!ledger_head_load_tree_at(db, &head->checkpoint, &head->tree, &matches))
        return false;
    if (!matches)
        return set_status(check, HEAD_BROKEN, "the database's hashes do not match its checkpoint");
    if (known->note && !extends(db, &stored->known_epoch, known, &matches))
        return false;
    if (!matches)
        return set_status(check, HEAD_BROKEN,
                          "the database does not extend the checkpoint in the data folder");
    return true;
}

static int64_t larger(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

bool ledger_head_check(struct db *db, const struct keyring *ring, const struct ledger_head *known,
                       struct ledger_head_check *out)
{
    *out = (struct ledger_head_check){.status = HEAD_VALID};
    struct stored_head stored = {.ring = ring, .check = out};
    bool ok = read_stored(db, known, &stored) && check_stored(db, known, &stored);
    ledger_head_free(&stored.known_epoch);
    /* Numbers of lost records are never reused, so a reader of the feed misses no new record. */
    int64_t used = larger(larger(stored.first_seq, stored.last_seq),
                          larger(known->first_seq, ledger_head_next_seq(known) - 1));
    used = larger(used, ledger_head_next_seq(&out->head) - 1);
    if (ok && used >= INT64_MAX / 4)
        ok = db_fail(db, "the database holds an impossible record number, %" PRId64, used);
    out->first_unused_seq = ok ? used + 1 : 0;
    return ok;
}

void ledger_head_check_free(struct ledger_head_check *check)
{
    ledger_head_free(&check->head);
    free(check->stored_note);
}
