#include "ledger/key.h"

#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/pem.h>
#include <sodium.h>
#include <string.h>

#include "util/encoding.h"
#include "util/hash.h"

struct key {
    EVP_PKEY *pair;
    bool can_sign;
    unsigned char public_bytes[KEY_PUBLIC_BYTES];
    unsigned char secret[crypto_sign_SECRETKEYBYTES]; /* in libsodium's form */
    char *id;
};

/* With a valid key, these OpenSSL calls fail only when out of memory. */
static void require(int result)
{
    if (result != 1)
        mem_check(NULL);
}

static char *thumbprint(const unsigned char *public_bytes)
{
    struct buf text = {0};
    buf_puts(&text, "{\"crv\":\"Ed25519\",\"kty\":\"OKP\",\"x\":\"");
    encoding_base64url(&text, public_bytes, KEY_PUBLIC_BYTES);
    buf_puts(&text, "\"}");
    struct hash hash = hash_sha256(text.data, text.len);
    buf_truncate(&text, 0);
    encoding_base64url(&text, hash.bytes, HASH_BYTES);
    return buf_take(&text);
}

static void load_secret(struct key *key)
{
    unsigned char seed[crypto_sign_SEEDBYTES];
    size_t len = sizeof seed;
    require(sodium_init() >= 0);
    require(EVP_PKEY_get_raw_private_key(key->pair, seed, &len));
    crypto_sign_seed_keypair(key->public_bytes, key->secret, seed);
    sodium_memzero(seed, sizeof seed);
}

static struct key *wrap(EVP_PKEY *pair, bool can_sign)
{
    struct key *key = mem_alloc(sizeof *key);
    size_t len = KEY_PUBLIC_BYTES;
    key->pair = pair;
    key->can_sign = can_sign;
    require(EVP_PKEY_get_raw_public_key(pair, key->public_bytes, &len));
    if (can_sign)
        load_secret(key);
    key->id = thumbprint(key->public_bytes);
    return key;
}

struct key *key_generate(void)
{
    return wrap(mem_check(EVP_PKEY_Q_keygen(NULL, NULL, "ED25519")), true);
}

struct key *key_from_public(const void *bytes)
{
    EVP_PKEY *pair = EVP_PKEY_new_raw_public_key(EVP_PKEY_ED25519, NULL, bytes, KEY_PUBLIC_BYTES);
    return wrap(mem_check(pair), false);
}

struct key *key_from_pem(const char *pem, size_t len)
{
    bool is_private = memmem(pem, len, "PRIVATE KEY", strlen("PRIVATE KEY")) != NULL;
    BIO *source = mem_check(BIO_new_mem_buf(pem, (int)len));
    /* The empty passphrase keeps OpenSSL from asking for one on the terminal. */
    EVP_PKEY *pair = is_private ? PEM_read_bio_PrivateKey(source, NULL, NULL, "")
                                : PEM_read_bio_PUBKEY(source, NULL, NULL, "");
    BIO_free(source);
    if (pair && EVP_PKEY_is_a(pair, "ED25519"))
        return wrap(pair, is_private);
    EVP_PKEY_free(pair);
    ERR_clear_error();
    return NULL;
}

void key_free(struct key *key)
{
    if (!key)
        return;
    EVP_PKEY_free(key->pair);
    sodium_memzero(key->secret, sizeof key->secret);
    free(key->id);
    free(key);
}

bool key_can_sign(const struct key *key)
{
    return key->can_sign;
}

bool key_same(const struct key *a, const struct key *b)
{
    return a && b && memcmp(a->public_bytes, b->public_bytes, KEY_PUBLIC_BYTES) == 0;
}

const unsigned char *key_public_bytes(const struct key *key)
{
    return key->public_bytes;
}

const char *key_id(const struct key *key)
{
    return key->id;
}

static void write_pem(const struct key *key, bool is_private, struct buf *out)
{
    BIO *sink = mem_check(BIO_new(BIO_s_mem()));
    require(is_private ? PEM_write_bio_PrivateKey(sink, key->pair, NULL, NULL, 0, NULL, NULL)
                       : PEM_write_bio_PUBKEY(sink, key->pair));
    char *text = NULL;
    long len = BIO_get_mem_data(sink, &text);
    buf_add(out, text, (size_t)len);
    BIO_free(sink);
}

void key_public_pem(const struct key *key, struct buf *out)
{
    write_pem(key, false, out);
}

void key_private_pem(const struct key *key, struct buf *out)
{
    write_pem(key, true, out);
}

/* Every commit waits for a signature, and libsodium makes the same one in a third of the time. */
void key_sign(const struct key *key, const void *message, size_t len, struct buf *signature)
{
    unsigned char *to = (unsigned char *)buf_grow(signature, KEY_SIGNATURE_BYTES);
    if (!key->can_sign)
        abort();
    crypto_sign_detached(to, NULL, message, len, key->secret);
}

bool key_verify(const struct key *key, const void *message, size_t len, const void *signature,
                size_t signature_len)
{
    EVP_MD_CTX *checker = mem_check(EVP_MD_CTX_new());
    require(EVP_DigestVerifyInit(checker, NULL, NULL, NULL, key->pair));
    bool ok = EVP_DigestVerify(checker, signature, signature_len, message, len) == 1;
    EVP_MD_CTX_free(checker);
    ERR_clear_error();
    return ok;
}
