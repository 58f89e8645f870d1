/* Parses and builds unencrypted RTP and RTCP packets (RFC 3550). */
#ifndef MEDIA_RTP_H
#define MEDIA_RTP_H

#include <stdbool.h>

#include "util/buf.h"

enum {
    RTP_RED_BLOCKS_MAX = 16
};

struct rtp {
    uint32_t ssrc, timestamp;
    uint16_t number;
    uint8_t type;
    bool marker;
    const uint8_t *payload; /* points into the packet */
    size_t len;
};

struct sender_report {
    uint32_t ssrc, timestamp;
    int64_t instant; /* of that timestamp by the sender's clock, or 0 if it has none */
    uint32_t lsr;    /* the middle 32 bits of its NTP time, which the receiver report quotes */
};

struct receiver_report {
    uint32_t ssrc;
    uint32_t lost, highest;
};

/* Whether the bytes begin with RTP's fixed header, which SRTP does not encrypt. */
bool rtp_has_header(const uint8_t *bytes, size_t len);
struct rtp rtp_header(const uint8_t *bytes); /* with no payload */

MUST_CHECK bool rtp_parse(const uint8_t *bytes, size_t len, struct rtp *out);

/*
 * Splits a packet with redundancy (RFC 2198) into blocks, oldest first, each with its own type and
 * timestamp. Returns their number, or 0 if it is malformed.
 */
size_t rtp_split_red(const struct rtp *packet, struct rtp blocks[RTP_RED_BLOCKS_MAX]);

/* Tells a copy of a packet from another that has the same number. It resists no forgery. */
uint32_t rtp_digest(const uint8_t *bytes, size_t len);

/* Tells RTCP from RTP on a port that has both (RFC 5761). */
bool rtp_is_rtcp(const uint8_t *bytes, size_t len);

MUST_CHECK bool rtp_find_report(const uint8_t *bytes, size_t len, struct sender_report *out);

/* With no `to`, the report is about no source. */
void rtp_write_receiver_report(struct buf *out, const struct sender_report *to,
                               struct receiver_report ours);

#endif
