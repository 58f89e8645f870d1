/* Classifies RTP packets as new, late or duplicate by sequence number, and counts the lost ones. */
#ifndef MEDIA_RTP_SEQUENCE_H
#define MEDIA_RTP_SEQUENCE_H

#include "media/rtp.h"

enum {
    RTP_SEQUENCE_WINDOW = 256
};

enum rtp_order {
    ORDER_FIRST, /* of a new source, or of one that began its numbering again */
    ORDER_NEXT,  /* the highest so far; some before it may be missing */
    ORDER_LATE,
    ORDER_DUPLICATE,
};

/* A zeroed struct has seen nothing. Numbers are extended past their 16 bits. */
struct rtp_sequence {
    int64_t sources, lost;
    uint32_t ssrc;
    int64_t lowest, highest;
    int64_t number; /* of the packet last classified */
    int64_t latest_arrival;
    struct rtp_seen_packet {
        int64_t number, arrival;
        uint32_t timestamp, digest;
    } seen[RTP_SEQUENCE_WINDOW];
};

/* `arrival` is in microseconds, on a monotonic clock. */
enum rtp_order rtp_sequence_classify(struct rtp_sequence *sequence, const struct rtp *packet,
                                     int64_t arrival);

/* Returns the extended highest sequence number, for an RTCP receiver report. */
int64_t rtp_sequence_highest(const struct rtp_sequence *sequence);

#endif
