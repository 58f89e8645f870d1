#include "media/video/h264.h"

#include <limits.h>
#include <string.h>

#include "util/encoding.h"

enum nal_type {
    NAL_SLICE = 1,
    NAL_PARTITION_A = 2,
    NAL_PARTITION_B = 3,
    NAL_PARTITION_C = 4,
    NAL_IDR = 5,
    NAL_SEI = 6,
    NAL_SPS = 7,
    NAL_PPS = 8,
    NAL_DELIMITER = 9,
    NAL_STAP_A = 24,
    NAL_FU_A = 28,
};

enum {
    TYPE_MASK = 0x1f,
    FORBIDDEN_BIT = 0x80,
    FU_START = 0x80,
    FU_END = 0x40,
    SET_BYTES_MAX = 4096,
    SEI_RECOVERY_POINT = 6,
    SLICE_I = 2,
};

/* Reads the content of a NAL unit, without its emulation prevention bytes. */
struct bits {
    const uint8_t *bytes;
    size_t len, at;
    unsigned bit;
    bool has_failed;
};

static struct bits bits_of(const uint8_t *unit, size_t len)
{
    return (struct bits){.bytes = unit, .len = len, .at = 1};
}

static unsigned read_bits(struct bits *bits, unsigned count)
{
    unsigned value = 0;
    for (; count && bits->at < bits->len; count--) {
        value = value << 1 | (bits->bytes[bits->at] >> (7 - bits->bit) & 1);
        bits->bit = (bits->bit + 1) % 8;
        if (!bits->bit && ++bits->at < bits->len &&
            memcmp(bits->bytes + bits->at - 2, "\0\0\3", 3) == 0)
            bits->at++;
    }
    bits->has_failed |= count > 0;
    return value;
}

/* An Exp-Golomb code, or UINT_MAX. */
static unsigned read_number(struct bits *bits)
{
    unsigned zeros = 0;
    while (zeros < 31 && !read_bits(bits, 1))
        zeros++;
    unsigned value = (1U << zeros) - 1 + read_bits(bits, zeros);
    return bits->has_failed || zeros == 31 ? UINT_MAX : value;
}

static size_t read_sei_number(struct bits *bits)
{
    size_t sum = 0;
    for (unsigned byte = 255; byte == 255; sum += byte)
        byte = read_bits(bits, 8);
    return sum;
}

static bool has_recovery_point(struct bits sei)
{
    for (;;) {
        size_t type = read_sei_number(&sei), size = read_sei_number(&sei);
        if (sei.has_failed || type == SEI_RECOVERY_POINT)
            return !sei.has_failed;
        for (; size && !sei.has_failed; size--)
            read_bits(&sei, 8);
    }
}

static void put_unit(struct buf *out, const void *unit, size_t len)
{
    buf_add_be32(out, 1);
    buf_add(out, unit, len);
}

/* Puts the sets that the frame needs and the decoder may lack. False if one has never come. */
static bool put_sets(struct h264_depacketizer *h264, bool is_key, struct buf *out)
{
    const bool *uses = h264->partial.uses_pps;
    bool has_new_sps = is_key;
    for (size_t id = 0; id < H264_PPS_IDS; id++)
        if (uses[id] && (!h264->pps[id].bytes.len || !h264->sps[h264->pps[id].sps_id].bytes.len))
            return false;
    for (size_t id = 0; is_key && id < H264_SPS_IDS; id++)
        h264->sps[id].is_sent = false;
    for (size_t id = 0; id < H264_PPS_IDS; id++) {
        struct h264_parameter_set *sps = &h264->sps[h264->pps[id].sps_id];
        if (uses[id] && !sps->is_sent) {
            put_unit(out, sps->bytes.data, sps->bytes.len);
            has_new_sps = sps->is_sent = true;
        }
    }
    for (size_t id = 0; id < H264_PPS_IDS; id++) {
        struct h264_parameter_set *pps = &h264->pps[id];
        if (uses[id] && (has_new_sps || !pps->is_sent))
            put_unit(out, pps->bytes.data, pps->bytes.len);
        pps->is_sent = uses[id] || (pps->is_sent && !has_new_sps);
    }
    return true;
}

static void end_frame(struct h264_depacketizer *h264)
{
    struct h264_partial_frame *partial = &h264->partial;
    if (!partial->has_slice)
        return;
    struct h264_frame frame = {
        .timestamp = h264->timestamp,
        .arrival = partial->arrival,
        /* Some encoders send one IDR picture, and then only plain I pictures. */
        .is_key = partial->is_key || (partial->is_intra && !h264->has_started),
    };
    if ((frame.is_key || h264->has_started) && !partial->is_too_long &&
        put_sets(h264, frame.is_key, &frame.bytes)) {
        frame.set_bytes = frame.bytes.len;
        buf_add(&frame.bytes, partial->units.data, partial->units.len);
        h264->has_started = true;
        h264->take(h264->arg, frame);
    } else {
        h264->skipped_frames++;
    }
    buf_truncate(&partial->units, 0);
    *partial = (struct h264_partial_frame){.units = partial->units};
}

static void keep_unit(struct h264_depacketizer *h264, const uint8_t *unit, size_t len)
{
    if (h264->partial.units.len + len > H264_FRAME_BYTES_MAX)
        h264->partial.is_too_long = true;
    else
        put_unit(&h264->partial.units, unit, len);
}

static bool add_slice(struct h264_depacketizer *h264, const uint8_t *unit, size_t len)
{
    struct h264_partial_frame *partial = &h264->partial;
    struct bits header = bits_of(unit, len);
    unsigned first_macroblock = read_number(&header), type = read_number(&header);
    unsigned pps_id = read_number(&header);
    if (pps_id >= H264_PPS_IDS)
        return false;
    if (first_macroblock == 0)
        end_frame(h264);
    if (!partial->has_slice) {
        partial->has_slice = partial->is_intra = true;
        partial->arrival = h264->arrival;
    }
    partial->is_intra &= type % 5 == SLICE_I;
    partial->is_key |= (unit[0] & TYPE_MASK) == NAL_IDR;
    partial->uses_pps[pps_id] = true;
    keep_unit(h264, unit, len);
    return true;
}

static bool add_set(struct h264_depacketizer *h264, const uint8_t *unit, size_t len)
{
    bool is_sps = (unit[0] & TYPE_MASK) == NAL_SPS;
    struct bits content = bits_of(unit, len);
    read_bits(&content, is_sps ? 24 : 0); /* the profile and the level */
    unsigned id = read_number(&content), sps_id = is_sps ? id : read_number(&content);
    if (id >= H264_PPS_IDS || sps_id >= H264_SPS_IDS || len > SET_BYTES_MAX)
        return false;
    struct h264_parameter_set *set = is_sps ? &h264->sps[id] : &h264->pps[id];
    if (set->bytes.len == len && memcmp(set->bytes.data, unit, len) == 0)
        return true;
    end_frame(h264);
    buf_truncate(&set->bytes, 0);
    buf_add(&set->bytes, unit, len);
    set->sps_id = sps_id;
    set->is_sent = false;
    return true;
}

static bool add_unit(struct h264_depacketizer *h264, const uint8_t *unit, size_t len)
{
    switch (unit[0] & (FORBIDDEN_BIT | TYPE_MASK)) {
    case NAL_SLICE:
    case NAL_PARTITION_A:
    case NAL_IDR:
        return add_slice(h264, unit, len);
    case NAL_SPS:
    case NAL_PPS:
        return add_set(h264, unit, len);
    case NAL_SEI:
        end_frame(h264);
        h264->partial.is_key |= has_recovery_point(bits_of(unit, len));
        keep_unit(h264, unit, len);
        return true;
    case NAL_PARTITION_B:
    case NAL_PARTITION_C:
        keep_unit(h264, unit, len);
        return true;
    case NAL_DELIMITER:
        end_frame(h264);
        return true;
    default: /* filler, and the layers that only a scalable or stereo decoder shows */
        return !(unit[0] & FORBIDDEN_BIT);
    }
}

/* Some senders pass on their encoder's start codes, with several units as if they were one. */
static void add_units(struct h264_depacketizer *h264, const uint8_t *bytes, size_t len)
{
    bool ok = true;
    for (size_t at = 0; at < len;) {
        const uint8_t *code = memmem(bytes + at, len - at, "\0\0\1", 3);
        size_t end = code ? (size_t)(code - bytes) : len;
        size_t next = end + 3;
        while (end > at && !bytes[end - 1])
            end--;
        ok = (end == at || add_unit(h264, bytes + at, end - at)) && ok;
        at = next;
    }
    h264->skipped_packets += !ok;
}

static void end_fragments(struct h264_depacketizer *h264)
{
    add_units(h264, (const uint8_t *)h264->fragments.data, h264->fragments.len);
    buf_truncate(&h264->fragments, 0);
}

static void add_fragment(struct h264_depacketizer *h264, const uint8_t *payload, size_t len)
{
    if (payload[1] & FU_START) {
        end_fragments(h264);
        buf_putc(&h264->fragments, (char)((payload[0] & ~TYPE_MASK) | (payload[1] & TYPE_MASK)));
    }
    if (h264->fragments.len && h264->fragments.len <= H264_FRAME_BYTES_MAX)
        buf_add(&h264->fragments, payload + 2, len - 2);
    if (payload[1] & FU_END)
        end_fragments(h264);
}

static void add_aggregate(struct h264_depacketizer *h264, const uint8_t *payload, size_t len)
{
    for (size_t at = 1; at + 2 < len;) {
        size_t size = (size_t)payload[at] << 8 | payload[at + 1];
        if (size > len - at - 2) {
            h264->skipped_packets++;
            return;
        }
        add_units(h264, payload + at + 2, size);
        at += 2 + size;
    }
}

void h264_add(struct h264_depacketizer *h264, const struct rtp *packet, int64_t arrival)
{
    if (!packet->len)
        return;
    unsigned type = packet->payload[0] & TYPE_MASK;
    if (packet->timestamp != h264->timestamp)
        h264_flush(h264);
    else if (type != NAL_FU_A)
        end_fragments(h264);
    if (!h264->fragments.len)
        h264->arrival = arrival;
    h264->timestamp = packet->timestamp;
    if (type < NAL_STAP_A)
        add_units(h264, packet->payload, packet->len);
    else if (type == NAL_STAP_A)
        add_aggregate(h264, packet->payload, packet->len);
    else if (type == NAL_FU_A && packet->len >= 2)
        add_fragment(h264, packet->payload, packet->len);
    else
        h264->skipped_packets++;
}

void h264_add_parameter_sets(struct h264_depacketizer *h264, const char *base64_list)
{
    for (const char *at = base64_list; *at; at += strspn(at, ",\"")) {
        size_t len = strcspn(at, ",\"");
        struct buf unit = {0};
        if (encoding_from_base64(&unit, at, len))
            add_units(h264, (const uint8_t *)unit.data, unit.len);
        buf_free(&unit);
        at += len;
    }
}

/*
 * Browsers stop at a slice that is cut short, but go on past one that is missing. Only the start of
 * the first key frame is kept, since the sender may never send another.
 */
void h264_note_loss(struct h264_depacketizer *h264)
{
    unsigned type = buf_text(&h264->fragments)[0] & TYPE_MASK;
    if (type != NAL_IDR || h264->has_started)
        buf_truncate(&h264->fragments, 0);
    end_fragments(h264);
}

void h264_flush(struct h264_depacketizer *h264)
{
    h264_note_loss(h264);
    end_frame(h264);
}

void h264_free(struct h264_depacketizer *h264)
{
    for (size_t id = 0; id < H264_SPS_IDS; id++)
        buf_free(&h264->sps[id].bytes);
    for (size_t id = 0; id < H264_PPS_IDS; id++)
        buf_free(&h264->pps[id].bytes);
    buf_free(&h264->fragments);
    buf_free(&h264->partial.units);
}
