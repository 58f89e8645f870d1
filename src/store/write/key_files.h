/*
 * The keys in the data folder. A key file has a private key and then the public half of each key
 * before it, so a rotation is one rename, and a second node needs one file. For src/store alone.
 */
#ifndef STORE_WRITE_KEY_FILES_H
#define STORE_WRITE_KEY_FILES_H

#include "ledger/control/key_rotation.h"
#include "store/db.h"

struct keys {
    const char *folder;
    const struct keyring *_Atomic ring; /* any thread may read it; empty if there is no key yet */
    struct keyring **rings;             /* every one so far, since a thread may be using any */
    size_t ring_count;
};

/* `folder` must outlive the keys. Call keys_close in any case. */
MUST_CHECK bool keys_open(struct keys *keys, const char *folder, struct error *err);
void keys_close(struct keys *keys);

const struct key *keys_signer(const struct keys *keys); /* NULL if there is no key yet */

/* Makes the folder's first key. */
MUST_CHECK bool keys_make(struct keys *keys, struct error *err);

/* Gives the ring of the next key, for keyring_free. It makes and saves one if there is none. */
MUST_CHECK bool keys_prepare(const struct keys *keys, struct keyring *next, struct error *err);

/* Changes to another key in the folder, if that one signed the checkpoint. Gives whether it did. */
bool keys_follow(struct keys *keys, const char *checkpoint);

/* Whether the folder's signing key, or its next one, made the signature. */
bool keys_folder_signed(const char *folder, const void *bytes, size_t len,
                        const struct buf *signature);

/* Fails, saying which file to copy, if the log has a rotation that retires our key. */
MUST_CHECK bool keys_check_current(const struct keys *keys, struct db *db);

/* rotation_follow, with the rotations that the log has. */
MUST_CHECK bool keys_follow_log(struct db *db, struct keyring *trusted, const struct key **newest);

/* Adds the content of each rotation to a key of the ring, oldest first. */
MUST_CHECK bool keys_read_rotations(struct db *db, const struct keyring *ring,
                                    struct strlist *records);

#endif
