/* The ledger as this node writes it: the key, the head, and the transaction that extends it. */
#ifndef STORE_WRITE_LEDGER_STORE_H
#define STORE_WRITE_LEDGER_STORE_H

#include "ledger/record_signer.h"
#include "store/data_folder.h"
#include "store/write/writer.h"

struct cargo;
struct ledger;

/*
 * Migrates the database, loads or makes the key and checks the head. A service that has run before
 * also opens while its database is down. The folder must outlive the ledger. NULL on failure.
 */
struct ledger *ledger_open(const struct folder *folder, struct error *err);

/*
 * The same, but begins a new epoch even if the head is sound. The lost end of a restored ledger may
 * be under checkpoints that auditors hold, and going on from here would contradict those.
 */
struct ledger *ledger_open_restored(const struct folder *folder, const char *actor,
                                    struct error *err);
void ledger_close(struct ledger *ledger);

/* Commits the entries together, or gives up at `deadline`. For one thread at a time. */
enum write_result ledger_append(struct ledger *ledger, const struct entry *const *entries,
                                size_t count, int64_t deadline, struct error *err);

/* The same, under a condition, which may be NULL. */
enum write_result ledger_append_if(struct ledger *ledger, const struct entry *const *entries,
                                   size_t count, const struct condition *condition,
                                   int64_t deadline, struct error *err);

/* The same for groups, whose claims it settles. */
enum write_result ledger_append_cargo(struct ledger *ledger, struct cargo *cargo,
                                      const struct condition *condition, int64_t deadline,
                                      struct error *err);

/* Saves a next key in the data folder, unless it has one. */
MUST_CHECK bool ledger_prepare_key(struct ledger *ledger, struct error *err);

/* Signs with the new key what the old one had signed, in the rotation's own transaction. */
struct handover {
    bool (*sign)(void *arg, struct db *db, const struct key *key, const struct record *record);
    void *arg;
};

/* Changes to the folder's next key, or else to a new one, and records that. */
MUST_CHECK bool ledger_rotate_key(struct ledger *ledger, const char *actor,
                                  const struct handover *handover, int64_t deadline,
                                  struct error *err);

/* Any thread may call the rest. */

/* The signing key, then each one before it. The ring lasts as long as the ledger. */
const struct keyring *ledger_keys(const struct ledger *ledger);

const struct author *ledger_author(const struct ledger *ledger);

/* The newest committed checkpoint, for the caller to free. It is first made durable here. */
NEVER_NULL char *ledger_checkpoint(struct ledger *ledger);

struct ledger_state {
    int64_t last_seq;  /* the number of the newest record */
    int64_t break_seq; /* the number of the record that tells of the latest break, or 0 */
};

struct ledger_state ledger_state(struct ledger *ledger);

#endif
