/* Ed25519 keys: generation, PEM files, signing and verification. Any thread may use a key. */
#ifndef LEDGER_KEY_H
#define LEDGER_KEY_H

#include "util/buf.h"
#include "util/error.h"

enum {
    KEY_PUBLIC_BYTES = 32,
    KEY_SIGNATURE_BYTES = 64
};

struct key;

NEVER_NULL struct key *key_generate(void);
NEVER_NULL struct key *key_from_public(const void *bytes); /* KEY_PUBLIC_BYTES of them */

/* Reads a private key, or a public one, which cannot sign. NULL if the text holds neither. */
struct key *key_from_pem(const char *pem, size_t len);
void key_free(struct key *key);

bool key_can_sign(const struct key *key);
bool key_same(const struct key *a, const struct key *b); /* NULL matches nothing */
const unsigned char *key_public_bytes(const struct key *key);
const char *key_id(const struct key *key); /* its JWK thumbprint, RFC 7638 */

void key_public_pem(const struct key *key, struct buf *out);
void key_private_pem(const struct key *key, struct buf *out);

/* Adds KEY_SIGNATURE_BYTES to `signature`. */
void key_sign(const struct key *key, const void *message, size_t len, struct buf *signature);
bool key_verify(const struct key *key, const void *message, size_t len, const void *signature,
                size_t signature_len);

#endif
