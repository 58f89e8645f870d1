/* G.729 with annexes A and B, through bcg729. A payload may end in a silence descriptor. */
#include "decoder/codec.h"

#include <bcg729/decoder.h>
#include <string.h>

enum {
    RATE = 8000,
    FRAME_BYTES = 10,
    DESCRIPTOR_BYTES = 2,
    FRAME_SAMPLES = 80,
};

struct g729 {
    bcg729DecoderChannelContextStruct *decoder;
    bool is_silent; /* the last frame was a silence descriptor */
};

static bool configure(struct coding *coding, const struct payload_format *format)
{
    (void)coding;
    return format->rate == RATE && format->channels == 1;
}

static int count_samples(const struct coding *coding, struct payload payload)
{
    size_t rest = payload.len % FRAME_BYTES;
    (void)coding;
    if (rest && rest != DESCRIPTOR_BYTES)
        return -1;
    return (int)(payload.len / FRAME_BYTES + (rest != 0)) * FRAME_SAMPLES;
}

static void *open_decoder(void)
{
    struct g729 *g729 = mem_alloc(sizeof *g729);
    g729->decoder = mem_check(initBcg729DecoderChannel());
    return g729;
}

static void close_decoder(void *state)
{
    closeBcg729DecoderChannel(((struct g729 *)state)->decoder);
    free(state);
}

static void decode(void *state, const struct coding *coding, struct payload payload, int16_t *out,
                   int count)
{
    struct g729 *g729 = state;
    (void)coding;
    (void)count;
    for (size_t at = 0; at < payload.len; at += FRAME_BYTES, out += FRAME_SAMPLES) {
        uint8_t frame[FRAME_BYTES] = {0}; /* the library reads this much of a descriptor too */
        g729->is_silent = payload.len - at < FRAME_BYTES;
        uint8_t len = g729->is_silent ? DESCRIPTOR_BYTES : FRAME_BYTES;
        memcpy(frame, payload.bytes + at, len);
        bcg729Decoder(g729->decoder, frame, len, false, g729->is_silent, false, out);
    }
}

static void fill(void *state, struct payload next, bool is_loss, int16_t *out, int count)
{
    struct g729 *g729 = state;
    (void)next;
    if (!is_loss && !g729->is_silent)
        return;
    for (int at = 0; at + FRAME_SAMPLES <= count; at += FRAME_SAMPLES)
        bcg729Decoder(g729->decoder, NULL, 0, true, g729->is_silent, false, out + at);
}

const struct codec codec_g729 = {false,         configure, count_samples, open_decoder,
                                 close_decoder, decode,    fill};
