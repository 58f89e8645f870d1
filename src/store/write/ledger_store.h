/* The ledger as this node writes it: the key, the head, and the transaction that extends it. */
#ifndef STORE_WRITE_LEDGER_STORE_H
#define STORE_WRITE_LEDGER_STORE_H

#include "ledger/record_signer.h"
#include "store/data_folder.h"
#include "store/write/condition.h"
#include "store/write/result.h"
#include "store/write/writer.h"

struct batch;
struct ledger_store;

/*
 * Migrates the database, loads or makes the key and checks the head. A service that has run before
 * also opens while its database is down. The folder must outlive the ledger. NULL on failure.
 */
struct ledger_store *ledger_store_open(const struct data_folder *folder, struct error *err);

/*
 * The same, but begins a new epoch even if the head is sound. The lost end of a restored ledger may
 * be under checkpoints that auditors hold, and going on from here would contradict those.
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

/* The same for groups, whose claims it settles. */
enum write_result ledger_store_append_batch(struct ledger_store *ledger, struct batch *cargo,
                                            const struct write_condition *condition,
                                            int64_t deadline, struct error *err);

/* Saves a next key in the data folder, unless it has one. */
MUST_CHECK bool ledger_store_prepare_key(struct ledger_store *ledger, struct error *err);

/* Signs with the new key what the old one had signed, in the rotation's own transaction. */
struct rotation_hook {
    bool (*sign)(void *arg, struct db *db, const struct key *key, const struct record *record);
    void *arg;
};

/* Changes to the folder's next key, or else to a new one, and records that. */
MUST_CHECK bool ledger_store_rotate_key(struct ledger_store *ledger, const char *actor,
                                        const struct rotation_hook *handover, int64_t deadline,
                                        struct error *err);

/* Any thread may call the rest. */

/* The signing key, then each one before it. The ring lasts as long as the ledger. */
const struct keyring *ledger_store_keys(const struct ledger_store *ledger);

const struct record_signer *ledger_store_signer(const struct ledger_store *ledger);

/* The newest committed checkpoint, for the caller to free. It is first made durable here. */
NEVER_NULL char *ledger_store_checkpoint(struct ledger_store *ledger);

struct ledger_store_state {
    int64_t last_seq;  /* the number of the newest record */
    int64_t break_seq; /* the number of the record that tells of the latest break, or 0 */
};

struct ledger_store_state ledger_store_state(struct ledger_store *ledger);

#endif
