/* The keys of one log, newest first. A zeroed struct is an empty ring. */
#ifndef LEDGER_KEYRING_H
#define LEDGER_KEYRING_H

#include "ledger/key.h"

struct keyring {
    struct key **keys;
    size_t count;
};

/* Reads every key of a PEM file, which must have one. On failure there is nothing to free. */
MUST_CHECK bool keyring_load(struct keyring *ring, const char *path, struct error *err);

void keyring_add(struct keyring *ring, struct key *key); /* takes ownership; it is the oldest */
void keyring_free(struct keyring *ring);

/* The key with this key_id, or NULL. */
const struct key *keyring_find(const struct keyring *ring, const char *id);

/* Adds the public half of each key. */
void keyring_public_pem(const struct keyring *ring, struct buf *out);

#endif
