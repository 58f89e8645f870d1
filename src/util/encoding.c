#include "util/encoding.h"

#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/evp.h>
#include <openssl/sha.h>
#include <string.h>

#include "util/text.h"

/* Through EVP, setting up would cost more than hashing a tree node. */
struct hash encoding_sha256(const void *bytes, size_t len)
{
    struct hash hash;
    SHA256_CTX context;
    SHA256_Init(&context);
    SHA256_Update(&context, bytes, len);
    SHA256_Final(hash.bytes, &context);
    return hash;
}

struct hasher *encoding_hasher_new(void)
{
    EVP_MD_CTX *context = mem_check(EVP_MD_CTX_new());
    if (!EVP_DigestInit(context, EVP_sha256()))
        mem_check(NULL);
    return (struct hasher *)context;
}

void encoding_hasher_add(struct hasher *hasher, const void *bytes, size_t len)
{
    if (!EVP_DigestUpdate((EVP_MD_CTX *)hasher, bytes, len))
        mem_check(NULL);
}

struct hash encoding_hasher_end(struct hasher *hasher)
{
    struct hash hash;
    if (!EVP_DigestFinal_ex((EVP_MD_CTX *)hasher, hash.bytes, NULL))
        mem_check(NULL);
    EVP_MD_CTX_free((EVP_MD_CTX *)hasher);
    return hash;
}

void encoding_from_hex(void *bytes, size_t len, const char *digits)
{
    unsigned char *to = bytes;
    for (size_t i = 0; i < len; i++, digits += 2)
        to[i] = (unsigned char)(16 * OPENSSL_hexchar2int((unsigned char)digits[0]) +
                                OPENSSL_hexchar2int((unsigned char)digits[1]));
}

bool encoding_hash_from_hex(const char *text, struct hash *hash)
{
    size_t digits = strspn(text, "0123456789abcdef");
    if (digits != 2 * sizeof hash->bytes || text[digits])
        return false;
    encoding_from_hex(hash->bytes, sizeof hash->bytes, text);
    return true;
}

bool encoding_same_hash(const struct hash *a, const struct hash *b)
{
    return memcmp(a->bytes, b->bytes, HASH_BYTES) == 0;
}

void encoding_hex(struct buf *out, const void *bytes, size_t len)
{
    static const char digits[] = "0123456789abcdef";
    const unsigned char *in = bytes;
    char *to = buf_grow(out, len * 2);
    for (size_t i = 0; i < len; i++) {
        *to++ = digits[in[i] >> 4];
        *to++ = digits[in[i] & 15];
    }
}

void encoding_base64(struct buf *out, const void *bytes, size_t len)
{
    EVP_EncodeBlock((unsigned char *)buf_grow(out, (len + 2) / 3 * 4), bytes, (int)len);
}

void encoding_base64url(struct buf *out, const void *bytes, size_t len)
{
    size_t start = out->len;
    encoding_base64(out, bytes, len);
    buf_truncate(out, start + (len * 4 + 2) / 3);
    for (char *at = out->data + start; *at; at++) {
        if (*at == '+')
            *at = '-';
        else if (*at == '/')
            *at = '_';
    }
}

/* The digits alone, in the standard alphabet. */
static struct buf plain_digits(const char *text, size_t len)
{
    struct buf digits = {0};
    char *to = buf_grow(&digits, len);
    for (size_t i = 0; i < len; i++) {
        if (text[i] == '-')
            *to++ = '+';
        else if (text[i] == '_')
            *to++ = '/';
        else if (text[i] > ' ' || !text[i] || !strchr(TEXT_SPACES, text[i]))
            *to++ = text[i];
    }
    buf_truncate(&digits, (size_t)(to - digits.data));
    while (digits.len && digits.data[digits.len - 1] == '=')
        buf_truncate(&digits, digits.len - 1);
    return digits;
}

bool encoding_from_base64(struct buf *out, const char *text, size_t len)
{
    struct buf digits = plain_digits(text, len);
    size_t start = out->len;
    size_t size = digits.len * 3 / 4;
    bool ok = digits.len % 4 != 1 && strcspn(buf_text(&digits), "=") == digits.len;
    buf_add(&digits, "==", (4 - digits.len % 4) % 4 % 3);
    unsigned char *to = (unsigned char *)buf_grow(out, size + 3);
    ok = ok && EVP_DecodeBlock(to, (unsigned char *)digits.data, (int)digits.len) >= 0;
    buf_truncate(out, ok ? start + size : start);
    buf_free(&digits);
    return ok;
}
