#include "ledger/keyring.h"

#include <string.h>

#include "util/charset.h"
#include "util/file.h"

#define PEM_START "-----BEGIN "

enum {
    FILE_MAX_BYTES = 1 << 20
};

static bool read_keys(struct keyring *ring, const char *pem)
{
    for (const char *at = strstr(pem, PEM_START); at;) {
        const char *next = strstr(at + 1, PEM_START);
        struct key *key = key_from_pem(at, next ? (size_t)(next - at) : strlen(at));
        if (!key)
            return false;
        keyring_add(ring, key);
        at = next;
    }
    return ring->count > 0;
}

bool keyring_load(struct keyring *ring, const char *path, struct error *err)
{
    struct buf pem = {0};
    *ring = (struct keyring){0};
    bool ok = file_read(path, FILE_MAX_BYTES, &pem, err);
    char *text = charset_decode_pasted(&pem);
    ok = ok && (read_keys(ring, text) || FAIL(err, "%s is not an Ed25519 key in PEM form", path));
    explicit_bzero(text, strlen(text));
    free(text);
    if (pem.data)
        explicit_bzero(pem.data, pem.len);
    buf_free(&pem);
    if (!ok)
        keyring_free(ring);
    return ok;
}

void keyring_add(struct keyring *ring, struct key *key)
{
    *MEM_PUSH(ring->keys, ring->count) = key;
}

void keyring_free(struct keyring *ring)
{
    for (size_t i = 0; i < ring->count; i++)
        key_free(ring->keys[i]);
    free(ring->keys);
    *ring = (struct keyring){0};
}

const struct key *keyring_find(const struct keyring *ring, const char *id)
{
    for (size_t i = 0; i < ring->count; i++)
        if (strcmp(key_id(ring->keys[i]), id) == 0)
            return ring->keys[i];
    return NULL;
}

void keyring_public_pem(const struct keyring *ring, struct buf *out)
{
    for (size_t i = 0; i < ring->count; i++)
        key_public_pem(ring->keys[i], out);
}
