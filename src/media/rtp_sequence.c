#include "media/rtp_sequence.h"

#include <string.h>

#include "util/timestamp.h"

/*
 * No network delays a packet this long, so an old number after it means that the sender restarted.
 */
#define DELAY_MAX (2 * SECOND)

enum {
    JUMP_MAX = 3000,      /* RFC 3550's limit on a dropout */
    FIRST_CYCLE = 1 << 16 /* keeps numbers above 0 */
};

static enum rtp_order classify(const struct rtp_sequence *sequence, uint32_t ssrc,
                               struct rtp_seen_packet packet)
{
    int64_t number = packet.number, arrival = packet.arrival;
    if (!sequence->sources || ssrc != sequence->ssrc || number > sequence->highest + JUMP_MAX ||
        number <= sequence->highest - RTP_SEQUENCE_WINDOW)
        return ORDER_FIRST;
    if (number > sequence->highest)
        return ORDER_NEXT;
    const struct rtp_seen_packet *seen = &sequence->seen[number % RTP_SEQUENCE_WINDOW];
    if (seen->number != number)
        return arrival - sequence->latest_arrival < DELAY_MAX ? ORDER_LATE : ORDER_FIRST;
    bool is_copy = seen->timestamp == packet.timestamp && seen->digest == packet.digest &&
                   arrival - seen->arrival < DELAY_MAX;
    return is_copy ? ORDER_DUPLICATE : ORDER_FIRST;
}

enum rtp_order rtp_sequence_classify(struct rtp_sequence *sequence, const struct rtp *packet,
                                     int64_t arrival)
{
    int64_t number = sequence->highest + (int16_t)(packet->number - (uint16_t)sequence->highest);
    struct rtp_seen_packet seen = {number, arrival, packet->timestamp,
                                   rtp_digest(packet->payload, packet->len)};
    enum rtp_order order = classify(sequence, packet->ssrc, seen);
    if (order == ORDER_DUPLICATE)
        return order;
    if (order == ORDER_FIRST) {
        memset(sequence->seen, 0, sizeof sequence->seen);
        number = sequence->lowest = sequence->highest = FIRST_CYCLE + packet->number;
        sequence->ssrc = packet->ssrc;
        sequence->sources++;
    } else if (order == ORDER_NEXT) {
        sequence->lost += number - sequence->highest - 1;
        sequence->highest = number;
    } else if (number < sequence->lowest) {
        sequence->lost += sequence->lowest - number - 1;
        sequence->lowest = number;
    } else {
        sequence->lost--;
    }
    seen.number = number;
    sequence->seen[number % RTP_SEQUENCE_WINDOW] = seen;
    sequence->number = number;
    sequence->latest_arrival = arrival;
    return order;
}

int64_t rtp_sequence_highest(const struct rtp_sequence *sequence)
{
    return sequence->sources ? sequence->highest - FIRST_CYCLE : 0;
}
