#include "decoder/frames.h"

#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "util/timestamp.h"

#define KEY_LENGTH_MIN (40 * TICKS_PER_MILLISECOND)
#define KEY_LENGTH_MAX (10 * TICKS_PER_SECOND)

enum {
    KEY_BYTES = 4,
    KEY_CODES = 16, /* higher events are not keys, and have no sound */
};

/* One payload: a packet's, or a block of it. */
struct block {
    struct rtp packet;
    int64_t arrival; /* in microseconds */
    bool is_copy;
};

static int64_t ticks_of(int64_t arrival)
{
    return arrival / MILLISECOND * TICKS_PER_MILLISECOND;
}

/* What cannot be played still takes time, so that a listener sees where it is. */
static void count(struct frame_reader *reader, const struct block *block, enum audio_fault fault)
{
    if (!reader->summary || block->is_copy)
        return;
    const struct payload_format *format = payload_map_find(&reader->map, block->packet.type);
    char unnamed[24];
    if (!format)
        snprintf(unnamed, sizeof unnamed, "payload type %u", block->packet.type);
    audio_summary_count(reader->summary, format ? format->name : unnamed, fault, block->arrival);
    reader->summary->is_approximate |= fault == AUDIO_NOT_BUILT; /* another build plays it */
    if (fault)
        reader->summary->samples =
            MAX(reader->summary->samples,
                (block->arrival / (10 * MILLISECOND) + 1) * MEDIA_SLOT_SAMPLES);
}

static uint32_t key_duration(const uint8_t *event)
{
    return (uint32_t)event[2] << 8 | event[3];
}

static enum audio_fault measure_key(const struct payload_format *format, struct frame *frame)
{
    const uint8_t *bytes = frame->payload.bytes;
    if (frame->payload.len < KEY_BYTES)
        return AUDIO_MALFORMED;
    int64_t length = key_duration(bytes) * TICKS_PER_SECOND / format->rate;
    frame->kind = FRAME_KEY;
    frame->length = bytes[0] < KEY_CODES ? MIN(MAX(length, KEY_LENGTH_MIN), KEY_LENGTH_MAX) : 0;
    return AUDIO_PLAYED;
}

/* Sets the frame's kind, coding and length. */
static enum audio_fault measure(struct frame_reader *reader, const struct payload_format *format,
                                unsigned type, struct frame *frame)
{
    struct known_type *known = &reader->types[type];
    if (!known->is_known)
        known->fault = codec_find(format, &known->coding);
    known->is_known = true;
    if (known->fault == AUDIO_PLAYED) {
        int samples = known->coding.codec->count(&known->coding, frame->payload);
        frame->coding = known->coding;
        frame->length = samples * (TICKS_PER_SECOND / known->coding.rate);
        return samples < 0 ? AUDIO_MALFORMED : AUDIO_PLAYED;
    }
    if (payload_format_is(format, "telephone-event"))
        return measure_key(format, frame);
    if (!payload_format_is(format, "CN"))
        return known->fault;
    frame->kind = FRAME_NOISE;
    frame->length = FRAMES_NOISE_MAX;
    return AUDIO_PLAYED;
}

static int64_t place(struct frame_reader *reader, struct source *source, const struct frame *frame,
                     struct arrival arrival)
{
    if (frame->kind == FRAME_KEY)
        return placement_key(source, arrival);
    if (frame->kind == FRAME_NOISE) {
        arrival.length = 0;
        return frame->is_copy ? -1 : placement_noise(source, arrival);
    }
    return frame->is_copy ? placement_copy(source, arrival)
                          : placement_sound(&reader->placement, source, arrival);
}

static void read_block(struct frame_reader *reader, const struct block *block)
{
    const struct rtp *packet = &block->packet;
    const struct payload_format *format = payload_map_find(&reader->map, packet->type);
    struct frame frame = {.ssrc = packet->ssrc,
                          .number = packet->number,
                          .is_copy = block->is_copy,
                          .payload = {packet->payload, packet->len}};
    if (!packet->len)
        return; /* a keep-alive (RFC 6263) */
    int64_t now = ticks_of(block->arrival);
    enum audio_fault fault = measure(reader, format, packet->type, &frame);
    struct source *source = fault ? NULL : placement_source(&reader->placement, packet->ssrc, now);
    count(reader, block, fault || source ? fault : AUDIO_TOO_MANY_SOURCES);
    if (!source || !frame.length)
        return;
    frame.lane = (int)(source - reader->placement.sources);
    frame.position =
        place(reader, source, &frame, (struct arrival){packet, format->rate, now, frame.length});
    if (frame.position >= 0)
        reader->take(reader->arg, &frame);
}

/* RFC 4733 lets a payload hold several key presses, each straight after the one before it. */
static void read_payload(struct frame_reader *reader, struct block block)
{
    struct rtp *packet = &block.packet;
    read_block(reader, &block);
    if (!payload_format_is(payload_map_find(&reader->map, packet->type), "telephone-event"))
        return;
    block.is_copy = true; /* so that the packet counts once */
    while (packet->len / KEY_BYTES > 1 && key_duration(packet->payload + KEY_BYTES)) {
        packet->timestamp += key_duration(packet->payload);
        packet->payload += KEY_BYTES;
        packet->len -= KEY_BYTES;
        read_block(reader, &block);
    }
}

/* RFC 2198. The newest block is last, but is read first, since it places the others. */
static void read_red(struct frame_reader *reader, const struct block *whole)
{
    struct rtp blocks[RTP_RED_BLOCKS_MAX];
    size_t block_count = rtp_split_red(&whole->packet, blocks);
    if (!block_count) {
        count(reader, whole, AUDIO_MALFORMED);
        return;
    }
    read_payload(reader, (struct block){blocks[block_count - 1], whole->arrival, false});
    for (size_t i = 0; i < block_count - 1; i++)
        read_block(reader, &(struct block){blocks[i], whole->arrival, true});
}

void frames_begin_page(struct frame_reader *reader)
{
    payload_map_free(&reader->map);
    memset(reader->types, 0, sizeof reader->types);
    reader->has_map = false;
}

/* The first map of a page only repeats the one in force. Another means that the session changed. */
static void read_map(struct frame_reader *reader, const struct packet_entry *entry)
{
    if (reader->has_map)
        placement_expect_pause(&reader->placement);
    frames_begin_page(reader);
    payload_map_read(&reader->map, (const char *)entry->bytes, entry->len);
    reader->has_map = true;
}

void frames_read(struct frame_reader *reader, const struct packet_entry *entry)
{
    struct block block = {.arrival = entry->arrival};
    if (entry->type == PACKET_MAP) {
        read_map(reader, entry);
    } else if (entry->type != PACKET_RTP) {
        return;
    } else if (!rtp_parse(entry->bytes, entry->len, &block.packet)) {
        if (reader->summary)
            audio_summary_count(reader->summary, "RTP", AUDIO_MALFORMED, entry->arrival);
    } else if (block.packet.len &&
               payload_format_is(payload_map_find(&reader->map, block.packet.type), "red")) {
        read_red(reader, &block);
    } else {
        read_payload(reader, block);
    }
}

void frames_free(struct frame_reader *reader)
{
    payload_map_free(&reader->map);
}
