#include "recorder/rtp/sdes.h"

#include <openssl/rand.h>
#include <srtp2/srtp.h>
#include <string.h>

#include "util/encoding.h"
#include "util/strlist.h"
#include "util/text.h"

enum {
    KEY_BYTES_MAX = 64,
    MKI_BYTES_MAX = 8,
    REPLAY_WINDOW = 1024
};

static const struct suite {
    const char *name;
    size_t key_bytes; /* with the salt */
    void (*rtp)(srtp_crypto_policy_t *), (*rtcp)(srtp_crypto_policy_t *);
} suites[] = {
    {"AES_CM_128_HMAC_SHA1_80", 30, srtp_crypto_policy_set_rtp_default,
     srtp_crypto_policy_set_rtcp_default},
    {"AES_CM_128_HMAC_SHA1_32", 30, srtp_crypto_policy_set_aes_cm_128_hmac_sha1_32,
     srtp_crypto_policy_set_rtcp_default},
    {"AES_256_CM_HMAC_SHA1_80", 46, srtp_crypto_policy_set_aes_cm_256_hmac_sha1_80,
     srtp_crypto_policy_set_aes_cm_256_hmac_sha1_80},
    {"AEAD_AES_128_GCM", 28, srtp_crypto_policy_set_aes_gcm_128_16_auth,
     srtp_crypto_policy_set_aes_gcm_128_16_auth},
    {"AEAD_AES_256_GCM", 44, srtp_crypto_policy_set_aes_gcm_256_16_auth,
     srtp_crypto_policy_set_aes_gcm_256_16_auth},
};

/* Compared as bytes, so it is always zeroed first. */
struct srtp_keying {
    const struct suite *suite;
    unsigned char key[KEY_BYTES_MAX];
    unsigned char mki[MKI_BYTES_MAX];
    size_t mki_bytes;
};

struct sdes {
    struct srtp_keying theirs, ours;
    srtp_t in, out;
    char *answer;
    struct sdes *previous;
};

bool sdes_init(struct error *err)
{
    return srtp_init() == srtp_err_status_ok || FAIL(err, "libsrtp does not start");
}

void sdes_end(void)
{
    srtp_shutdown();
}

/* KEY[|LIFETIME][|MKI:LENGTH] */
static bool read_key(const char *text, struct srtp_keying *keying)
{
    struct buf key = {0};
    bool ok =
        encoding_from_base64(&key, text, strcspn(text, "|")) && key.len == keying->suite->key_bytes;
    if (ok)
        memcpy(keying->key, key.data, key.len);
    buf_free(&key);
    const char *bar = strrchr(text, '|');
    const char *colon = bar ? strchr(bar, ':') : NULL;
    uint64_t bytes = 0, value = colon ? strtoull(bar + 1, NULL, 10) : 0;
    if (!ok || (colon && !text_to_number(colon + 1, MKI_BYTES_MAX, &bytes)))
        return false;
    for (keying->mki_bytes = bytes; bytes; value >>= 8)
        keying->mki[--bytes] = (unsigned char)value;
    return true;
}

/*
 * Session parameters change how packets are read, so only the harmless WSH and KDR=0 are accepted.
 */
static bool read_offer(const char *offer, uint64_t *tag, struct srtp_keying *keying)
{
    struct strlist words = {0};
    strlist_add_words(&words, offer);
    memset(keying, 0, sizeof *keying);
    for (size_t i = 0; words.count >= 3 && i < COUNT_OF(suites); i++)
        if (text_same(words.items[1], suites[i].name))
            keying->suite = &suites[i];
    bool ok = keying->suite && text_to_number(words.items[0], 999999999, tag) &&
              text_starts(words.items[2], "inline:") && !strchr(words.items[2], ';') &&
              read_key(words.items[2] + strlen("inline:"), keying);
    for (size_t i = 3; i < words.count; i++)
        ok &= text_starts(words.items[i], "WSH=") || text_same(words.items[i], "KDR=0");
    strlist_free(&words);
    return ok;
}

/* NULL if this libsrtp lacks the cipher. */
static srtp_t open_context(struct srtp_keying *keying, srtp_ssrc_type_t direction)
{
    srtp_master_key_t key = {keying->key, keying->mki, (unsigned)keying->mki_bytes};
    srtp_master_key_t *keys[] = {&key};
    srtp_policy_t policy = {
        .ssrc.type = direction, .keys = keys, .num_master_keys = 1, .window_size = REPLAY_WINDOW};
    srtp_t context = NULL;
    keying->suite->rtp(&policy.rtp);
    keying->suite->rtcp(&policy.rtcp);
    return srtp_create(&context, &policy) == srtp_err_status_ok ? context : NULL;
}

bool sdes_is_usable(const char *offer)
{
    struct srtp_keying keying;
    uint64_t tag;
    srtp_t trial =
        read_offer(offer, &tag, &keying) ? open_context(&keying, ssrc_any_inbound) : NULL;
    if (trial)
        srtp_dealloc(trial);
    return trial != NULL;
}

static struct sdes *rekey(struct sdes *old, const struct srtp_keying *theirs)
{
    struct sdes *sdes = mem_alloc(sizeof *sdes);
    memcpy(&sdes->theirs, theirs, sizeof *theirs);
    sdes->ours.suite = theirs->suite;
    if (RAND_bytes(sdes->ours.key, KEY_BYTES_MAX) != 1)
        abort();
    sdes->in = mem_check(open_context(&sdes->theirs, ssrc_any_inbound));
    sdes->out = mem_check(open_context(&sdes->ours, ssrc_any_outbound));
    sdes->previous = old;
    if (old) {
        sdes_free(old->previous);
        old->previous = NULL;
    }
    return sdes;
}

struct sdes *sdes_negotiate(struct sdes *old, const char *offer)
{
    struct srtp_keying theirs;
    uint64_t tag = 0;
    if (!read_offer(offer, &tag, &theirs))
        abort();
    struct sdes *sdes =
        old && memcmp(&old->theirs, &theirs, sizeof theirs) == 0 ? old : rekey(old, &theirs);
    struct buf answer = {0};
    buf_printf(&answer, "%u %s inline:", (unsigned)tag, theirs.suite->name);
    encoding_base64(&answer, sdes->ours.key, theirs.suite->key_bytes);
    free(sdes->answer);
    sdes->answer = buf_take(&answer);
    return sdes;
}

const char *sdes_answer(const struct sdes *sdes)
{
    return sdes->answer;
}

enum sdes_result sdes_unprotect(struct sdes *sdes, uint8_t *packet, size_t *len, bool is_control)
{
    /* A failure may leave the packet half decrypted. */
    char *copy = sdes->previous ? mem_copy_n((const char *)packet, *len) : NULL;
    int size = (int)*len;
    unsigned has_mki = sdes->theirs.mki_bytes != 0;
    srtp_err_status_t status = is_control
                                   ? srtp_unprotect_rtcp_mki(sdes->in, packet, &size, has_mki)
                                   : srtp_unprotect_mki(sdes->in, packet, &size, has_mki);
    enum sdes_result result =
        status == srtp_err_status_replay_fail ? SDES_REPLAYED : SDES_AUTH_FAILED;
    if (status == srtp_err_status_ok) {
        *len = (size_t)size;
        result = SDES_OK;
    } else if (copy && result == SDES_AUTH_FAILED) {
        memcpy(packet, copy, *len);
        result = sdes_unprotect(sdes->previous, packet, len, is_control);
    }
    free(copy);
    return result;
}

bool sdes_protect_rtcp(struct sdes *sdes, struct buf *packet)
{
    int size = (int)packet->len;
    buf_grow(packet, SRTP_MAX_TRAILER_LEN + 4);
    bool ok = srtp_protect_rtcp(sdes->out, packet->data, &size) == srtp_err_status_ok;
    buf_truncate(packet, (size_t)size);
    return ok;
}

void sdes_free(struct sdes *sdes)
{
    if (!sdes)
        return;
    sdes_free(sdes->previous);
    srtp_dealloc(sdes->in);
    srtp_dealloc(sdes->out);
    free(sdes->answer);
    free(sdes);
}
