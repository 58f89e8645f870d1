/* Reorders real-time text (RFC 4103), and recovers lost blocks from the redundant copies. */
#ifndef RECORDER_RTP_T140_H
#define RECORDER_RTP_T140_H

#include "media/rtp_sequence.h"

enum {
    T140_WINDOW = 64
};

/* A zeroed struct has seen nothing. */
struct t140 {
    struct buf out; /* entries for the text file; the caller consumes them */
    int64_t first, next, highest;
    int64_t waiting_since; /* for block `next` */
    struct t140_block {
        bool is_received;
        struct buf text;
    } blocks[T140_WINDOW];
};

struct t140_packet {
    const uint8_t *payload;
    size_t len;
    bool is_redundant; /* in the form of RFC 2198 */
    enum rtp_order order;
    int64_t number; /* extended */
};

/* Times are in microseconds since the start. Fails for a malformed packet, which counts as lost. */
bool t140_add(struct t140 *t140, struct t140_packet packet, int64_t now);

/* Marks as lost the blocks that have been missing for a second. */
void t140_tick(struct t140 *t140, int64_t now);

/* Marks all missing blocks as lost. Afterwards, only `out` needs to be freed. */
void t140_flush(struct t140 *t140, int64_t now);

#endif
