/*
 * The signing key files in the data folder. A key file holds a private key and then the public half
 * of each earlier key, so a rotation is one rename, and a second node needs one file. Internal to
 * src/store.
 */
#ifndef STORE_WRITE_KEY_FILES_H
#define STORE_WRITE_KEY_FILES_H

#include "ledger/control/key_rotation.h"
#include "store/db.h"

struct key_files {
    const char *folder;
    const struct keyring *_Atomic ring; /* any thread may read it; empty if there is no key yet */
    struct keyring **rings;             /* all rings so far: a thread may still use an old one */
    size_t ring_count;
};

/* `folder` must outlive the keys. Call key_files_close even on failure. */
MUST_CHECK bool key_files_open(struct key_files *keys, const char *folder, struct error *err);
void key_files_close(struct key_files *keys);

const struct key *key_files_signer(const struct key_files *keys); /* NULL if there is no key yet */

/* Creates the folder's first key. */
MUST_CHECK bool key_files_create(struct key_files *keys, struct error *err);

/* Loads the next key's ring, creating the key if there is none. The caller calls keyring_free. */
MUST_CHECK bool key_files_prepare(const struct key_files *keys, struct keyring *next,
                                  struct error *err);

/*
 * Switches to another key in the folder if that key signed the checkpoint. Returns whether it did.
 */
bool key_files_follow(struct key_files *keys, const char *checkpoint);

/* Whether the folder's signing key, or its next one, made the signature. */
bool key_files_folder_signed(const char *folder, const void *bytes, size_t len,
                             const struct buf *signature);

/* Fails, saying which file to copy, if the log has a rotation that retires our key. */
MUST_CHECK bool key_files_check_current(const struct key_files *keys, struct db *db);

/* Calls key_rotation_follow with the rotations recorded in the log. */
MUST_CHECK bool key_files_follow_log(struct db *db, struct keyring *trusted,
                                     const struct key **newest);

/* Appends the content of each rotation record whose new key is in the ring, oldest first. */
MUST_CHECK bool key_files_read_rotations(struct db *db, const struct keyring *ring,
                                         struct strlist *records);

#endif
