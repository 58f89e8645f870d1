/* Decrypts SRTP with keys from the SDP (SDES, RFC 4568). No other module uses libsrtp. */
#ifndef RECORDER_RTP_SDES_H
#define RECORDER_RTP_SDES_H

#include "util/buf.h"
#include "util/error.h"

struct sdes;

enum sdes_result {
    SDES_OK,
    SDES_REPLAYED,
    SDES_AUTH_FAILED
};

MUST_CHECK bool sdes_init(struct error *err);
void sdes_end(void);

/* Whether we can use the value of an a=crypto line. */
bool sdes_is_usable(const char *offer);

/*
 * `offer` must pass sdes_is_usable. Takes ownership of `old`, which may be NULL. Unchanged keys
 * keep their state. After a change, the old keys still decrypt packets that were in flight.
 */
NEVER_NULL struct sdes *sdes_negotiate(struct sdes *old, const char *offer);
NEVER_NULL const char *sdes_answer(const struct sdes *sdes); /* our a=crypto value */

/* Decrypts in place. The packet must be 32-bit aligned, and RTP must pass rtp_has_header. */
enum sdes_result sdes_unprotect(struct sdes *sdes, uint8_t *bytes, size_t *len, bool is_control);
MUST_CHECK bool sdes_protect_rtcp(struct sdes *sdes, struct buf *packet);

bool sdes_has_decrypted(const struct sdes *sdes); /* any RTP, under this key or an earlier one */
void sdes_free(struct sdes *sdes);

#endif
