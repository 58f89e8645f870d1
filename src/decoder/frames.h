/* Turns the entries of an audio file into frames: payloads with a position in time. */
#ifndef DECODER_FRAMES_H
#define DECODER_FRAMES_H

#include "decoder/codec.h"
#include "decoder/placement.h"
#include "media/packet_file.h"

/* Comfort noise lasts until the source's next frame, but no longer than this. */
#define FRAMES_NOISE_MAX (5 * TICKS_PER_SECOND)

enum frame_kind {
    FRAME_SOUND,
    FRAME_NOISE, /* RFC 3389 */
    FRAME_KEY,   /* RFC 4733; each packet gives the whole press so far */
};

struct frame {
    enum frame_kind kind;
    int lane; /* the number of the source's place in the placement */
    uint32_t ssrc;
    uint16_t number;
    bool is_copy; /* a redundant block (RFC 2198) */
    int64_t position, length;
    struct coding coding; /* of sound */
    struct payload payload;
};

/* Set the first three members and zero the rest. */
struct frame_reader {
    void (*take)(void *arg, const struct frame *frame); /* the payload lasts as long as the entry */
    void *arg;
    struct audio_summary *summary; /* that counts the packets, or NULL */
    struct placement placement;
    bool has_map; /* in this page */
    struct payload_map map;
    struct known_type {
        bool is_known;
        enum audio_fault fault;
        struct coding coding;
    } types[PAYLOAD_TYPES];
};

/* Forgets the payload map, so that a page depends on nothing before it but the placement. */
void frames_begin_page(struct frame_reader *reader);
void frames_read(struct frame_reader *reader, const struct packet_entry *entry);
void frames_free(struct frame_reader *reader);

#endif
