#include "recorder/rtp/t140.h"

#include "recorder/text_lines.h"
#include "util/timestamp.h"

#define REORDER_WAIT SECOND

enum {
    GENERATIONS_MAX = 16
};

struct red_block {
    const uint8_t *at;
    size_t len;
};

/* Splits an RFC 2198 payload into blocks, oldest first. Returns their number, or 0 if malformed. */
static size_t split(const uint8_t *bytes, size_t len, struct red_block pieces[GENERATIONS_MAX])
{
    size_t count = 0, at = 0;
    for (; at < len && bytes[at] & 0x80; at += 4) {
        if (at + 4 > len || count == GENERATIONS_MAX - 1)
            return 0;
        pieces[count++].len = (size_t)(bytes[at + 2] & 3) << 8 | bytes[at + 3];
    }
    if (at++ >= len)
        return 0;
    for (size_t i = 0; i < count; at += pieces[i++].len) {
        if (pieces[i].len > len - at)
            return 0;
        pieces[i].at = bytes + at;
    }
    pieces[count] = (struct red_block){bytes + at, len - at};
    return count + 1;
}

/* Outputs the blocks that are in order, and marks any missing block before `until` as lost. */
static void release(struct t140 *t140, int64_t until, int64_t now)
{
    bool is_marked = false;
    for (; t140->next && t140->next <= t140->highest; t140->next++) {
        struct t140_block *block = &t140->blocks[t140->next % T140_WINDOW];
        if (!block->is_received && t140->next >= until)
            return;
        if (block->text.len)
            text_lines_add_text(&t140->out, now, block->text.data, block->text.len);
        else if (!block->is_received && !is_marked)
            text_lines_add_loss(&t140->out, now);
        is_marked = !block->is_received;
        buf_free(&block->text);
        block->is_received = false;
        t140->waiting_since = now;
    }
}

void t140_flush(struct t140 *t140, int64_t now)
{
    release(t140, INT64_MAX, now);
    t140->next = t140->highest = 0;
}

void t140_tick(struct t140 *t140, int64_t now)
{
    if (t140->next > t140->highest || now - t140->waiting_since < REORDER_WAIT)
        return;
    int64_t until = t140->next;
    while (until <= t140->highest && !t140->blocks[until % T140_WINDOW].is_received)
        until++;
    release(t140, until, now);
}

bool t140_add(struct t140 *t140, struct t140_packet packet, int64_t now)
{
    struct red_block pieces[GENERATIONS_MAX] = {{packet.payload, packet.len}};
    size_t count =
        packet.is_redundant && packet.len ? split(packet.payload, packet.len, pieces) : 1;
    int64_t oldest = packet.number - (count ? (int64_t)count - 1 : 0);
    if (packet.order == ORDER_FIRST || !t140->next) {
        t140_flush(t140, now);
        t140->next = oldest;
    }
    if (t140->next > t140->highest)
        t140->waiting_since = now;
    if (packet.number > t140->highest)
        t140->highest = packet.number;
    if (packet.number - t140->next >= T140_WINDOW)
        release(t140, oldest, now);
    for (size_t i = 0; i < count; i++) {
        int64_t number = oldest + (int64_t)i;
        struct t140_block *block = &t140->blocks[number % T140_WINDOW];
        if (number >= t140->next && !block->is_received) {
            block->is_received = true;
            buf_add(&block->text, pieces[i].at, pieces[i].len);
        }
    }
    release(t140, 0, now);
    return count != 0;
}
