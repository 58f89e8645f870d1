#include "media/video/reorder_queue.h"

#include <string.h>

enum {
    PACKETS_MAX = 2048,
    BYTES_MAX = 4 << 20,
    JUMP_MAX = 3000,       /* RFC 3550's limit on a dropout */
    FIRST_CYCLE = 1 << 16, /* keeps numbers above 0 */
    VIDEO_RATE = 90000,
    DELAY_SECONDS_MAX = 5,
};

void reorder_queue_init(struct reorder_queue *queue)
{
    *queue = (struct reorder_queue){0};
    TAILQ_INIT(&queue->packets);
}

void reorder_queue_clear(struct reorder_queue *queue)
{
    for (struct queued_packet *packet = TAILQ_FIRST(&queue->packets), *next; packet;
         packet = next) {
        next = TAILQ_NEXT(packet, link);
        free(packet);
    }
    reorder_queue_init(queue);
}

static int64_t extend(const struct reorder_queue *queue, uint16_t number)
{
    return queue->highest ? queue->highest + (int16_t)(number - (uint16_t)queue->highest)
                          : FIRST_CYCLE + number;
}

bool reorder_queue_fits(const struct reorder_queue *queue, const struct rtp *packet,
                        int64_t arrival)
{
    int64_t step = extend(queue, packet->number) - queue->highest;
    int64_t ticks = (int32_t)(packet->timestamp - queue->timestamp);
    /* A late packet can have a later timestamp than the newest, if that is of a B-frame. */
    bool is_recent = ticks < VIDEO_RATE && -ticks < (int64_t)DELAY_SECONDS_MAX * VIDEO_RATE &&
                     arrival - queue->arrival < DELAY_SECONDS_MAX * SECOND;
    return !queue->highest || (llabs(step) <= JUMP_MAX && (step > 0 || is_recent));
}

void reorder_queue_add(struct reorder_queue *queue, const struct rtp *packet, int64_t arrival)
{
    int64_t number = extend(queue, packet->number);
    struct queued_packet *before = TAILQ_LAST(&queue->packets, queued_packets);
    if (number < queue->next)
        return;
    while (before && before->number > number)
        before = TAILQ_PREV(before, queued_packets, link);
    if (before && before->number == number)
        return;
    struct queued_packet *copy = mem_alloc(sizeof *copy + packet->len);
    *copy = (struct queued_packet){.rtp = *packet, .number = number, .arrival = arrival};
    copy->rtp.payload = memcpy(copy->payload, packet->payload, packet->len);
    if (before)
        TAILQ_INSERT_AFTER(&queue->packets, before, copy, link);
    else
        TAILQ_INSERT_HEAD(&queue->packets, copy, link);
    queue->count++;
    queue->bytes += packet->len;
    if (number > queue->highest) {
        queue->highest = number;
        queue->timestamp = packet->timestamp;
        queue->arrival = arrival;
    }
}

struct queued_packet *reorder_queue_take(struct reorder_queue *queue, int64_t now, bool must_wait)
{
    struct queued_packet *packet = TAILQ_FIRST(&queue->packets);
    if (!packet)
        return NULL;
    bool is_due = (packet->number == queue->next && !must_wait) ||
                  now - packet->arrival >= REORDER_WAIT || queue->count > PACKETS_MAX ||
                  queue->bytes > BYTES_MAX;
    if (!is_due)
        return NULL;
    TAILQ_REMOVE(&queue->packets, packet, link);
    queue->count--;
    queue->bytes -= packet->rtp.len;
    packet->lost_before = queue->next ? packet->number - queue->next : 0;
    queue->next = packet->number + 1;
    return packet;
}
