#include "media/rtp.h"

#include "util/timestamp.h"

#define NTP_TO_UNIX 2208988800U

enum {
    RTP_VERSION = 2,
    HEADER_BYTES = 12,
    RED_HEADER_BYTES = 4,
    RED_FOLLOWS = 0x80,
    SENDER_REPORT = 200,
    RECEIVER_REPORT = 201,
    SOURCE_DESCRIPTION = 202,
    SENDER_REPORT_BYTES = 28,
    LOST_MAX = 0x7fffff
};

static uint16_t be16(const uint8_t *at)
{
    return (uint16_t)(at[0] << 8 | at[1]);
}

static uint32_t be32(const uint8_t *at)
{
    return (uint32_t)be16(at) << 16 | be16(at + 2);
}

bool rtp_has_header(const uint8_t *bytes, size_t len)
{
    return len >= HEADER_BYTES && bytes[0] >> 6 == RTP_VERSION;
}

struct rtp rtp_header(const uint8_t *bytes)
{
    return (struct rtp){.ssrc = be32(bytes + 8),
                        .timestamp = be32(bytes + 4),
                        .number = be16(bytes + 2),
                        .type = bytes[1] & 0x7f,
                        .marker = bytes[1] >> 7};
}

bool rtp_parse(const uint8_t *bytes, size_t len, struct rtp *out)
{
    if (!rtp_has_header(bytes, len))
        return false;
    size_t start = HEADER_BYTES + (size_t)4 * (bytes[0] & 15);
    if (bytes[0] & 0x10) {
        if (start + 4 > len)
            return false;
        start += 4 + (size_t)4 * be16(bytes + start + 2);
    }
    size_t padding = bytes[0] & 0x20 ? bytes[len - 1] : 0;
    if (start + padding > len)
        return false;
    *out = rtp_header(bytes);
    out->payload = bytes + start;
    out->len = len - start - padding;
    return true;
}

size_t rtp_split_red(const struct rtp *packet, struct rtp blocks[RTP_RED_BLOCKS_MAX])
{
    const uint8_t *bytes = packet->payload;
    size_t copies = 0, at = 0;
    for (; at < packet->len && bytes[at] & RED_FOLLOWS; at += RED_HEADER_BYTES, copies++) {
        if (at + RED_HEADER_BYTES > packet->len || copies == RTP_RED_BLOCKS_MAX - 1)
            return 0;
        blocks[copies] = *packet;
        blocks[copies].type = bytes[at] & ~RED_FOLLOWS;
        blocks[copies].timestamp -= be16(bytes + at + 1) >> 2;
        blocks[copies].len = be16(bytes + at + 2) & 0x3ff;
    }
    if (at >= packet->len)
        return 0;
    blocks[copies] = *packet;
    blocks[copies].type = bytes[at++];
    for (size_t i = 0; i < copies; at += blocks[i++].len) {
        if (blocks[i].len > packet->len - at)
            return 0;
        blocks[i].payload = bytes + at;
    }
    blocks[copies].payload = bytes + at;
    blocks[copies].len = packet->len - at;
    return copies + 1;
}

/* FNV-1a */
uint32_t rtp_digest(const uint8_t *bytes, size_t len)
{
    uint32_t digest = 2166136261U;
    for (size_t i = 0; i < len; i++)
        digest = (digest ^ bytes[i]) * 16777619U;
    return digest;
}

bool rtp_is_rtcp(const uint8_t *bytes, size_t len)
{
    return len >= 2 && bytes[0] >> 6 == RTP_VERSION && bytes[1] >= 192 && bytes[1] <= 223;
}

/* NTP seconds wrap in 2036. The unsigned subtraction extends the range to 2106. */
static int64_t instant_of_ntp(uint32_t seconds, uint32_t fraction)
{
    if (!seconds && !fraction)
        return 0;
    return (int64_t)(seconds - NTP_TO_UNIX) * SECOND + ((int64_t)fraction * SECOND >> 32);
}

bool rtp_find_report(const uint8_t *bytes, size_t len, struct sender_report *out)
{
    for (size_t at = 0; at + SENDER_REPORT_BYTES <= len && bytes[at] >> 6 == RTP_VERSION;
         at += 4 + (size_t)4 * be16(bytes + at + 2)) {
        const uint8_t *part = bytes + at;
        if (part[1] == SENDER_REPORT) {
            *out = (struct sender_report){
                .ssrc = be32(part + 4),
                .timestamp = be32(part + 16),
                .instant = instant_of_ntp(be32(part + 8), be32(part + 12)),
                .lsr = be32(part + 10),
            };
            return true;
        }
    }
    return false;
}

static void add_header(struct buf *out, uint32_t type, uint32_t count, uint32_t words)
{
    buf_add_be32(out, (uint32_t)RTP_VERSION << 30 | count << 24 | type << 16 | words);
}

void rtp_write_receiver_report(struct buf *out, const struct sender_report *to,
                               struct receiver_report ours)
{
    add_header(out, RECEIVER_REPORT, to ? 1 : 0, to ? 7 : 1);
    buf_add_be32(out, ours.ssrc);
    if (to) {
        buf_add_be32(out, to->ssrc);
        buf_add_be32(out, ours.lost > LOST_MAX ? LOST_MAX : ours.lost);
        buf_add_be32(out, ours.highest);
        buf_add_be32(out, 0); /* jitter: not measured, since it does not affect a recording */
        buf_add_be32(out, to->lsr);
        buf_add_be32(out, 0); /* DLSR, the delay since that sender report */
    }
    add_header(out, SOURCE_DESCRIPTION, 1, 5);
    buf_add_be32(out, ours.ssrc);
    buf_add(out, "\1\12i3recorder\0\0\0\0", 16);
}
