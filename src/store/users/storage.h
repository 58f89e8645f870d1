/*
 * Where the users are kept: one signed list in the database, so that all nodes agree, and the
 * newest that this node has seen in its data folder. A list that our key did not sign, or that is
 * older than that copy, is not taken, so editing the database gives nobody access. For one thread.
 */
#ifndef STORE_USERS_STORAGE_H
#define STORE_USERS_STORAGE_H

#include "store/users/users.h"
#include "store/write/ledger_store.h"

struct user_storage;

/* Reads the data folder's copy. The folder and the ledger must outlive it. NULL on failure. */
struct user_storage *user_storage_open(const struct data_folder *folder,
                                       struct ledger_store *ledger, struct error *err);
void user_storage_close(struct user_storage *registry); /* takes NULL */

/* Takes in every change that was committed before the call. */
MUST_CHECK bool user_storage_refresh(struct user_storage *registry, struct error *err);

/* Until the next call on the registry, or for longer with users_hold. */
NEVER_NULL struct users *user_storage_users(const struct user_storage *registry);

/*
 * A change and its control record take effect together. These append to the ledger, so it must have
 * no writer. `actor` is who asks, for the record.
 */
MUST_CHECK bool user_storage_add(struct user_storage *registry, const struct user *user,
                                 const char *actor, struct error *err);
MUST_CHECK bool user_storage_remove(struct user_storage *registry, const char *name,
                                    const char *actor, struct error *err);

/* Rotates the ledger's key, and signs the list with the new one in the same commit. */
MUST_CHECK bool user_storage_rotate_key(struct user_storage *registry, const char *actor,
                                        struct error *err);

#endif
