/* Follows the sequence numbers of each SSRC of a stream, since several may send at once. */
#ifndef RECORDER_RTP_SOURCES_H
#define RECORDER_RTP_SOURCES_H

#include "media/rtp_sequence.h"

enum {
    RTP_SOURCES_MAX = 32 /* at once; the one that has been silent longest gives way */
};

struct rtp_source {
    size_t slot; /* below RTP_SOURCES_MAX */
    struct rtp_sequence sequence;
    bool is_carried; /* from the file before, and silent since */
    /* Of its newest packet of media. `rate` is 0 if there was none. */
    uint32_t timestamp;
    unsigned rate;
    int64_t arrival; /* on the monotonic clock */
};

/* A zeroed struct has seen nothing. */
struct rtp_sources {
    struct rtp_source *slots[RTP_SOURCES_MAX];
};

struct rtp_source *rtp_sources_find(const struct rtp_sources *sources, uint32_t ssrc);

/* Returns the source whose sequence is to classify a packet of this SSRC. */
NEVER_NULL struct rtp_source *rtp_sources_take(struct rtp_sources *sources, uint32_t ssrc);

const struct rtp_source *rtp_sources_newest(const struct rtp_sources *sources); /* or NULL */

/* Returns a copy whose totals start again, for the stream's next file. */
struct rtp_sources rtp_sources_carry(const struct rtp_sources *sources);

/* Sets the totals over all sources, and frees them. */
void rtp_sources_end(struct rtp_sources *sources, int64_t *count, int64_t *lost);

#endif
