/* Tells new packets from late ones and from copies, by their numbers, and counts the lost. */
#ifndef RECORDER_RTP_SEQUENCE_H
#define RECORDER_RTP_SEQUENCE_H

#include "recorder/rtp.h"

enum {
    RTP_SEQUENCE_WINDOW = 256
};

enum order {
    ORDER_FIRST, /* of a new source, or of one that began its numbering again */
    ORDER_NEXT,  /* the highest so far; some before it may be missing */
    ORDER_LATE,
    ORDER_COPY,
};

/* A zeroed struct has seen nothing. Numbers are extended past their 16 bits. */
struct rtp_sequence {
    int64_t sources, lost;
    uint32_t ssrc;
    int64_t lowest, highest;
    int64_t number; /* of the packet last judged */
    int64_t latest_arrival;
    struct sighted {
        int64_t number, arrival;
        uint32_t timestamp;
    } seen[RTP_SEQUENCE_WINDOW];
};

/* `arrival` is in microseconds, on a clock that never steps. */
enum order rtp_sequence_classify(struct rtp_sequence *sequence, const struct rtp *packet,
                                 int64_t arrival);

/* As a receiver report gives it. */
int64_t rtp_sequence_highest(const struct rtp_sequence *sequence);

#endif
