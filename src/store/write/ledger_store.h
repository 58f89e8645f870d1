/*
 * Appends records to the ledger in the database. It owns the signing key and the head, and runs the
 * transaction that extends the ledger.
 */
#ifndef STORE_WRITE_LEDGER_STORE_H
#define STORE_WRITE_LEDGER_STORE_H

#include "ledger/record_signer.h"
#include "store/data_folder.h"
#include "store/write/condition.h"
#include "store/write/result.h"

struct batch;
struct ledger_store;

/*
 * Migrates the database, loads or creates the key, and checks the head. A service that has run
 * before can open it even while its database is down. The folder must outlive the ledger. Returns
 * NULL on failure.
 */
struct ledger_store *ledger_store_open(const struct data_folder *folder, struct error *err);

/*
 * Like ledger_store_open, but begins a new epoch even if the head is valid. Auditors may hold
 * checkpoints that cover records lost in the restore, and continuing the epoch would contradict
 * them.
 */
struct ledger_store *ledger_store_open_restored(const struct data_folder *folder, const char *actor,
                                                struct error *err);
void ledger_store_close(struct ledger_store *ledger);

/* Commits the entries together, or gives up at `deadline`. For one thread at a time. */
enum write_result ledger_store_append(struct ledger_store *ledger,
                                      const struct entry *const *entries, size_t count,
                                      int64_t deadline, struct error *err);

/* The same, under a condition, which may be NULL. */
enum write_result ledger_store_append_if(struct ledger_store *ledger,
                                         const struct entry *const *entries, size_t count,
                                         const struct write_condition *condition, int64_t deadline,
                                         struct error *err);

/* The same for a batch of groups, whose state transactions it resolves. */
enum write_result ledger_store_append_batch(struct ledger_store *ledger, struct batch *batch,
                                            const struct write_condition *condition,
                                            int64_t deadline, struct error *err);

/* Saves a next key in the data folder, unless it has one. */
MUST_CHECK bool ledger_store_prepare_key(struct ledger_store *ledger, struct error *err);

/* Re-signs with the new key what the old key had signed, in the rotation's own transaction. */
struct rotation_hook {
    bool (*sign)(void *arg, struct db *db, const struct key *key, const struct record *record);
    void *arg;
};

/* Switches to the folder's next key, or else to a new one, and records the rotation. */
MUST_CHECK bool ledger_store_rotate_key(struct ledger_store *ledger, const char *actor,
                                        const struct rotation_hook *hook, int64_t deadline,
                                        struct error *err);

/* Any thread may call the functions below. */

/* The signing key, then each one before it. The ring lasts as long as the ledger. */
const struct keyring *ledger_store_keys(const struct ledger_store *ledger);

const struct record_signer *ledger_store_signer(const struct ledger_store *ledger);

/* Syncs the checkpoint file, and returns the newest committed checkpoint. The caller frees it. */
NEVER_NULL char *ledger_store_checkpoint(struct ledger_store *ledger);

struct ledger_store_state {
    int64_t last_seq;  /* the number of the newest record */
    int64_t break_seq; /* the number of the latest break record, or 0 */
};

struct ledger_store_state ledger_store_state(struct ledger_store *ledger);

/* Makes a connection that can commit records, such as one for a batch's staged content. */
MUST_CHECK bool ledger_store_connect(struct db *db);

#endif
