#include "store/proof.h"

#include <string.h>

#include "store/epochs.h"
#include "store/head.h"
#include "store/rows.h"
#include "store/scope.h"

static bool take_leaf(void *arg, const PGresult *row)
{
    struct proof *proof = arg;
    size_t len;
    const void *hash = row_bytes(row, 3, &len);
    proof->seq = row_int(row, 0);
    proof->log_id = mem_copy(row_text(row, 1));
    proof->context = mem_copy(row_text(row, 2));
    if (len == HASH_BYTES)
        memcpy(proof->content_hash.bytes, hash, HASH_BYTES);
    proof->expired_by = mem_copy(row_text(row, 4));
    return true;
}

static bool read_leaf(struct db *db, const struct user *user, const char *log_id,
                      struct proof *proof)
{
    static const char sql[] =
        "SELECT seq, log_id(id, logger), context, content_hash, " EXPIRED_BY_COLUMN
        " FROM leaf LEFT JOIN content USING (seq) WHERE " LOG_ID_IS
        " AND " SCOPE_HAS_ONE("record", "seq", "$3");
    struct values values = {0};
    if (!db_connect(db))
        return false;
    if (!rows_log_id_values(log_id, &values))
        return true;
    scope_add_value(&values, user);
    return db_query(db, sql, &values, take_leaf, proof);
}

/* Fills in the path, and gives the root that it leads to. */
static bool read_path(struct db *db, const struct epoch *epoch, struct proof *proof,
                      struct hash *root)
{
    struct branch branches[TREE_LEVELS];
    proof->index = (uint64_t)(proof->seq - epoch->first_seq);
    proof->path_length = tree_path(proof->index, epoch->checkpoint.size, branches);
    *root = tree_hash_record(proof->log_id, &proof->content_hash, proof->context);
    for (int i = 0; i < proof->path_length; i++) {
        struct branch branch = branches[i];
        struct tree tree = {0};
        bool is_whole;
        if (!head_grow(db, epoch->first_seq + (int64_t)branch.first, branch.end - branch.first,
                       &tree, &is_whole))
            return false;
        proof->path[i] = tree_root(&tree);
        *root = branch.first < proof->index ? tree_hash_node(&proof->path[i], root)
                                            : tree_hash_node(root, &proof->path[i]);
    }
    return true;
}

static enum query_result prove(struct db *db, const struct keyring *keys, const struct epoch *epoch,
                               struct proof *proof)
{
    struct checkpoint checkpoint;
    struct hash root;
    if (!epoch || !checkpoint_signer(epoch->note, keys, &checkpoint))
        return QUERY_DAMAGED;
    if (!read_path(db, epoch, proof, &root))
        return QUERY_AWAY;
    proof->checkpoint = mem_copy(epoch->note);
    return codec_same_hash(&root, &checkpoint.root) ? QUERY_DONE : QUERY_DAMAGED;
}

enum query_result proof_find(struct db *db, struct ledger *ledger, const struct user *user,
                             const char *log_id, struct proof *out, struct error *err)
{
    struct epochs epochs = {0};
    enum query_result result = QUERY_AWAY;
    *out = (struct proof){0};
    if (read_leaf(db, user, log_id, out) && epochs_read(db, &epochs)) {
        /* Ours is durable in the data folder. Only another node's newest records are beyond it. */
        char *ours = ledger_checkpoint(ledger);
        struct checkpoint checkpoint;
        if (checkpoint_parse(ours, &checkpoint, err) &&
            out->seq < checkpoint_first_seq(&checkpoint) + (int64_t)checkpoint.size)
            epochs_end_with(&epochs, ours);
        result = out->log_id ? prove(db, ledger_keys(ledger), epochs_find(&epochs, out->seq), out)
                             : QUERY_UNKNOWN_ID;
        free(ours);
    }
    *err = db->cause;
    if (result == QUERY_DAMAGED)
        error_set(err, "no checkpoint of ours proves %s; run i3logger verify", out->log_id);
    epochs_free(&epochs);
    return result;
}

void proof_free(struct proof *proof)
{
    free(proof->log_id);
    free(proof->context);
    free(proof->expired_by);
    free(proof->checkpoint);
}
