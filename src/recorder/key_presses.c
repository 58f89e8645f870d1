#include "recorder/key_presses.h"

#include <string.h>

#include "media/rtp.h"
#include "util/timestamp.h"

#define PAUSE (2 * SECOND)
#define KEYS "0123456789*#ABCD"

enum {
    EVENT_BYTES = 4,
    SEGMENT = 0xffff /* a longer press goes on under a timestamp that is this much later */
};

static void complete(struct key_presses *presses)
{
    if (*presses->open.digits)
        *MEM_PUSH(presses->complete, presses->complete_count) = presses->open;
    presses->open = (struct dialled){0};
}

void key_presses_wait(struct key_presses *presses, int64_t now)
{
    if (now - presses->open.last >= PAUSE)
        complete(presses);
}

static bool is_recent(const struct key_presses *presses, struct key_press press)
{
    for (size_t i = 0; i < KEY_PRESSES_RECENT && i < presses->count; i++) {
        const struct key_press *other = &presses->recent[i];
        if (other->ssrc == press.ssrc && other->timestamp == press.timestamp &&
            other->key == press.key)
            return true;
    }
    return false;
}

static void add_press(struct key_presses *presses, struct key_press press, int64_t arrival)
{
    if (press.key >= strlen(KEYS) || is_recent(presses, press))
        return;
    bool goes_on =
        is_recent(presses, (struct key_press){press.ssrc, press.timestamp - SEGMENT, press.key});
    presses->recent[presses->count++ % KEY_PRESSES_RECENT] = press;
    if (goes_on)
        return;
    key_presses_wait(presses, arrival);
    size_t len = strlen(presses->open.digits);
    presses->open.digits[len] = KEYS[press.key];
    presses->open.first = len ? presses->open.first : arrival;
    presses->open.last = arrival;
    if (len + 1 == KEY_PRESSES_DIGITS_MAX)
        complete(presses);
}

void key_presses_add(struct key_presses *presses, const struct packet_entry *entry)
{
    struct rtp rtp;
    if (entry->type == PACKET_MAP)
        payload_map_read(&presses->map, (const char *)entry->bytes, entry->len);
    if (entry->type != PACKET_RTP || !rtp_parse(entry->bytes, entry->len, &rtp) ||
        !payload_format_is(payload_map_find(&presses->map, rtp.type), "telephone-event"))
        return;
    /* One packet may hold several presses that follow each other. Zeros are only padding. */
    for (size_t at = 0; at + EVENT_BYTES <= rtp.len; at += EVENT_BYTES) {
        const uint8_t *event = rtp.payload + at;
        unsigned duration = (unsigned)event[2] << 8 | event[3];
        if (at && !duration)
            break;
        add_press(presses, (struct key_press){rtp.ssrc, rtp.timestamp, event[0]}, entry->arrival);
        rtp.timestamp += duration;
    }
}

void key_presses_free(struct key_presses *presses)
{
    payload_map_free(&presses->map);
    free(presses->complete);
}
