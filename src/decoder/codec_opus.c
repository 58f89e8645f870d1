/* Opus (RFC 7587), through libopus, which mixes a stereo stream into one channel. */
#include "decoder/codec.h"

#include <opus/opus.h>
#include <string.h>

enum {
    RATE = 48000,
    STEP = RATE / 400,    /* every duration is a multiple of 2.5 ms */
    PAUSE_MAX = RATE / 2, /* in silence a sender still sends a packet every 400 ms */
    FRAMES_MAX = 48,
};

static bool configure(struct coding *coding, const struct payload_format *format)
{
    coding->rate = RATE;
    return audio_summary_is_rate(format->rate) && format->channels <= 2;
}

static int count_samples(const struct coding *coding, struct payload payload)
{
    const unsigned char *frames[FRAMES_MAX];
    opus_int16 sizes[FRAMES_MAX];
    (void)coding;
    int count =
        opus_packet_parse(payload.bytes, (opus_int32)payload.len, NULL, frames, sizes, NULL);
    return count > 0 ? count * opus_packet_get_samples_per_frame(payload.bytes, RATE) : -1;
}

static void *open_decoder(void)
{
    return mem_check(opus_decoder_create(RATE, 1, NULL));
}

static void close_decoder(void *state)
{
    opus_decoder_destroy(state);
}

static void run(void *state, struct payload payload, bool is_recovery, int16_t *out, int count)
{
    if (opus_decode(state, payload.bytes, (opus_int32)payload.len, out, count, is_recovery) < 0)
        memset(out, 0, (size_t)count * sizeof *out);
}

static void decode(void *state, const struct coding *coding, struct payload payload, int16_t *out,
                   int count)
{
    (void)coding;
    run(state, payload, false, out, count);
}

/* The next packet may carry a copy of a lost one. If it does not, the library conceals the loss. */
static void fill(void *state, struct payload next, bool is_loss, int16_t *out, int count)
{
    if (count >= STEP && count <= PAUSE_MAX)
        run(state, is_loss ? next : (struct payload){0}, is_loss, out, count - count % STEP);
}

const struct codec codec_opus = {false,         configure, count_samples, open_decoder,
                                 close_decoder, decode,    fill};
