/* Real-time text (RFC 4103): puts its blocks in order, and mends losses from the redundant ones. */
#ifndef RECORDER_T140_H
#define RECORDER_T140_H

#include "recorder/rtp_sequence.h"

enum {
    T140_WINDOW = 64
};

/* A zeroed struct has seen nothing. */
struct t140 {
    struct buf out; /* lines for the text file; the caller takes them */
    int64_t next, highest;
    int64_t waiting_since; /* for block `next` */
    struct t140_block {
        bool is_here;
        struct buf text;
    } blocks[T140_WINDOW];
};

struct t140_packet {
    const uint8_t *payload;
    size_t len;
    bool is_redundant; /* in the form of RFC 2198 */
    enum order order;
    int64_t number; /* extended */
};

/* Times are in microseconds since the start. Fails for a malformed packet, which counts as lost. */
bool t140_take(struct t140 *t140, struct t140_packet packet, int64_t now);

/* Gives up on blocks that have been missing for a second. */
void t140_tick(struct t140 *t140, int64_t now);

/* Gives up on all that are missing. Only `out` is left to free. */
void t140_flush(struct t140 *t140, int64_t now);

#endif
