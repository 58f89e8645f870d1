#include "recorder/rtp/crypto_attribute.h"

#include <ctype.h>
#include <string.h>

#include "util/encoding.h"
#include "util/strlist.h"
#include "util/text.h"

#define METHOD "inline:"

/* The value is decimal, and may be longer than any integer type. */
static bool read_mki(const char *text, unsigned char *mki, size_t len)
{
    for (; isdigit((unsigned char)*text); text++) {
        unsigned carry = (unsigned)(*text - '0');
        for (size_t i = len; i--; carry >>= 8) {
            carry += mki[i] * 10U;
            mki[i] = (unsigned char)carry;
        }
        if (carry)
            return false;
    }
    return *text == ':';
}

static bool read_key_bytes(const char *text, struct crypto_key *key, size_t *len)
{
    struct buf padded = {0}, bytes = {0};
    buf_add(&padded, text, strcspn(text, "|="));
    while (padded.len % 4)
        buf_putc(&padded, '=');
    bool ok = encoding_from_base64(&bytes, padded.data, padded.len) && bytes.len &&
              bytes.len <= sizeof key->bytes;
    if (ok)
        memcpy(key->bytes, bytes.data, *len = bytes.len);
    buf_free(&padded);
    buf_free(&bytes);
    return ok;
}

/* inline:KEY[|LIFETIME][|MKI:LENGTH]. All the keys of a line must have the same lengths. */
static bool add_key(const char *text, struct crypto_attribute *out)
{
    if (out->key_count == CRYPTO_KEYS_MAX || !text_starts(text, METHOD))
        return false;
    struct crypto_key *key = &out->keys[out->key_count++];
    const char *bar = strrchr(text, '|');
    const char *colon = bar ? strchr(bar, ':') : NULL;
    size_t key_bytes = 0;
    uint64_t mki_bytes = 0;
    if (!read_key_bytes(text + strlen(METHOD), key, &key_bytes))
        return false;
    if (colon && !(text_to_number(colon + 1, CRYPTO_MKI_BYTES_MAX, &mki_bytes) &&
                   read_mki(bar + 1, key->mki, mki_bytes)))
        return false;
    if (out->key_count > 1)
        return mki_bytes && mki_bytes == out->mki_bytes && key_bytes == out->key_bytes;
    out->key_bytes = key_bytes;
    out->mki_bytes = mki_bytes;
    return true;
}

static bool read_parameter(const char *text, struct crypto_attribute *out)
{
    if (text_same(text, "UNENCRYPTED_SRTP"))
        return out->is_rtp_unencrypted = true;
    if (text_same(text, "UNENCRYPTED_SRTCP"))
        return out->is_rtcp_unencrypted = true;
    if (text_same(text, "UNAUTHENTICATED_SRTP"))
        return out->is_rtp_unauthenticated = true;
    /* A leading hyphen marks a parameter that a receiver may ignore. */
    return *text == '-' || text_starts(text, "WSH=") || text_starts(text, "FEC_") ||
           text_same(text, "KDR=0");
}

bool crypto_attribute_read(const char *value, unsigned *tag, struct crypto_attribute *out)
{
    struct strlist words = {0};
    uint64_t number = 0;
    strlist_add_words(&words, value);
    memset(out, 0, sizeof *out);
    bool ok = words.count >= 3 && text_to_number(words.items[0], 999999999, &number) &&
              strlen(words.items[1]) < sizeof out->suite;
    if (ok)
        memcpy(out->suite, words.items[1], strlen(words.items[1]));
    for (char *keys = ok ? words.items[2] : NULL; ok && keys && *keys;)
        ok = add_key(strsep(&keys, ";"), out);
    for (size_t i = 3; ok && i < words.count; i++)
        ok = read_parameter(words.items[i], out);
    strlist_free(&words);
    *tag = (unsigned)number;
    return ok;
}

void crypto_attribute_write(const struct crypto_attribute *crypto, unsigned tag, struct buf *out)
{
    buf_printf(out, "%u %s " METHOD, tag, crypto->suite);
    encoding_base64(out, crypto->keys[0].bytes, crypto->key_bytes);
    buf_printf(out, "%s%s%s", crypto->is_rtp_unencrypted ? " UNENCRYPTED_SRTP" : "",
               crypto->is_rtcp_unencrypted ? " UNENCRYPTED_SRTCP" : "",
               crypto->is_rtp_unauthenticated ? " UNAUTHENTICATED_SRTP" : "");
}
