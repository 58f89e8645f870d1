/* SRTP with keys from the SDP (RFC 4568). All of libsrtp is here. */
#ifndef RECORDER_SDES_H
#define RECORDER_SDES_H

#include "util/buf.h"
#include "util/error.h"

struct sdes;

enum sdes_result {
    SDES_CLEAR,
    SDES_REPLAYED,
    SDES_FORGED
};

MUST_CHECK bool sdes_init(struct error *err);
void sdes_end(void);

/* Whether we can use the value of an a=crypto line. */
bool sdes_is_usable(const char *offer);

/*
 * Takes a usable line, and `old`, which may be NULL. The same keys keep their state, and after a
 * change the old ones still open what was on its way.
 */
NEVER_NULL struct sdes *sdes_agree(struct sdes *old, const char *offer);
NEVER_NULL const char *sdes_answer(const struct sdes *sdes); /* the value of our line */

/* Decrypts in place. The packet is aligned for 32 bits. */
enum sdes_result sdes_open(struct sdes *sdes, uint8_t *packet, size_t *len, bool is_control);
MUST_CHECK bool sdes_seal_control(struct sdes *sdes, struct buf *packet);

void sdes_free(struct sdes *sdes);

#endif
