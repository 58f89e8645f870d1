/* Parses the value of an SDP a=crypto line (RFC 4568). */
#ifndef RECORDER_RTP_CRYPTO_ATTRIBUTE_H
#define RECORDER_RTP_CRYPTO_ATTRIBUTE_H

#include <stdbool.h>

#include "util/buf.h"

enum {
    CRYPTO_KEYS_MAX = 16,
    CRYPTO_KEY_BYTES_MAX = 64,
    CRYPTO_MKI_BYTES_MAX = 128,
};

/* It has no pointers, and its unused bytes are zero, so two can be compared as bytes. */
struct crypto_attribute {
    char suite[32];
    struct crypto_key {
        unsigned char bytes[CRYPTO_KEY_BYTES_MAX]; /* the master key and salt */
        unsigned char mki[CRYPTO_MKI_BYTES_MAX];
    } keys[CRYPTO_KEYS_MAX];
    size_t key_count, key_bytes, mki_bytes;
    bool is_rtp_unencrypted, is_rtcp_unencrypted, is_rtp_unauthenticated;
};

/* Fails for a session parameter that changes the packets in a way that we cannot follow. */
MUST_CHECK bool crypto_attribute_read(const char *value, unsigned *tag,
                                      struct crypto_attribute *out);

/* Writes the first key, with no MKI, and the session parameters that an answer must repeat. */
void crypto_attribute_write(const struct crypto_attribute *crypto, unsigned tag, struct buf *out);

#endif
