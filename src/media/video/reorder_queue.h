/* Puts the RTP packets of one video source back in order, and drops the duplicates. */
#ifndef MEDIA_VIDEO_REORDER_QUEUE_H
#define MEDIA_VIDEO_REORDER_QUEUE_H

#include <sys/queue.h>

#include "media/rtp.h"
#include "util/timestamp.h"

#define REORDER_WAIT SECOND /* for a missing packet */

struct queued_packet {
    TAILQ_ENTRY(queued_packet) link;
    struct rtp rtp;
    int64_t number; /* extended past 16 bits */
    int64_t arrival;
    int64_t lost_before; /* how many numbers were given up */
    uint8_t payload[];
};

/* It must not be moved. */
struct reorder_queue {
    TAILQ_HEAD(queued_packets, queued_packet) packets;
    size_t count, bytes;
    int64_t next, highest; /* each is 0 until it is known */
    uint32_t timestamp;    /* of the highest number */
    int64_t arrival;       /* of the highest number */
};

void reorder_queue_init(struct reorder_queue *queue);
void reorder_queue_clear(struct reorder_queue *queue); /* as new, with nothing to free */

/* False if the sender has begun its numbering again. Empty and clear the queue before adding it. */
bool reorder_queue_fits(const struct reorder_queue *queue, const struct rtp *packet,
                        int64_t arrival);
void reorder_queue_add(struct reorder_queue *queue, const struct rtp *packet, int64_t arrival);

/*
 * Returns the next packet, for the caller to free, or NULL if there is none or an earlier one may
 * still come. With `must_wait`, even a packet in order is held for REORDER_WAIT.
 */
struct queued_packet *reorder_queue_take(struct reorder_queue *queue, int64_t now, bool must_wait);

#endif
