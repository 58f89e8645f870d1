/* G.722 at 64 kbit/s, through spandsp. Its RTP clock is 8 kHz, but its samples are at 16 kHz. */
#include "decoder/codec.h"

/* Each of these needs the one before it. */
#include <spandsp/telephony.h>

#include <spandsp/g722.h>

#include <spandsp/private/g722.h>
#include <string.h>
#include <sys/param.h>

enum {
    RATE = 16000,
    BIT_RATE = 64000,
    TAPS = 12, /* of each half of the filter that joins the two bands */
};

struct g722 {
    g722_decode_state_t bands;
    int sums[TAPS], differences[TAPS]; /* of the bands' last samples, oldest first */
};

static bool configure(struct coding *coding, const struct payload_format *format)
{
    coding->rate = RATE;
    return format->channels == 1 && (format->rate == RATE / 2 || format->rate == RATE);
}

static int count_samples(const struct coding *coding, struct payload payload)
{
    (void)coding;
    return 2 * (int)payload.len;
}

/*
 * The library's own filter lets a loud sample wrap around, which turns a shout into crackle. In its
 * test mode it gives the low and the high band instead, each doubled.
 */
static void *open_decoder(void)
{
    struct g722 *g722 = mem_alloc(sizeof *g722);
    g722_decode_init(&g722->bands, BIT_RATE, 0);
    g722->bands.itu_test_mode = true;
    return g722;
}

static int16_t clip(int sample)
{
    return (int16_t)MIN(MAX(sample, INT16_MIN), INT16_MAX);
}

/* The receiver's quadrature mirror filter. Turns a sample of each band into two of the output. */
static void join_bands(struct g722 *g722, int16_t *pair)
{
    static const int taps[TAPS] = {3, -11, 12, 32, -210, 951, 3876, -805, 362, -156, 53, -11};
    int first = 0, second = 0;
    memmove(g722->sums, g722->sums + 1, sizeof g722->sums - sizeof(int));
    memmove(g722->differences, g722->differences + 1, sizeof g722->differences - sizeof(int));
    g722->sums[TAPS - 1] = (pair[0] + pair[1]) / 2;
    g722->differences[TAPS - 1] = (pair[0] - pair[1]) / 2;
    for (int i = 0; i < TAPS; i++) {
        first += g722->differences[i] * taps[TAPS - 1 - i];
        second += g722->sums[i] * taps[i];
    }
    pair[0] = clip(first >> 11);
    pair[1] = clip(second >> 11);
}

static void decode(void *state, const struct coding *coding, struct payload payload, int16_t *out,
                   int count)
{
    struct g722 *g722 = state;
    (void)coding;
    g722_decode(&g722->bands, out, payload.bytes, count / 2);
    for (int at = 0; at < count; at += 2)
        join_bands(g722, out + at);
}

const struct codec codec_g722 = {.configure = configure,
                                 .count = count_samples,
                                 .open = open_decoder,
                                 .close = free,
                                 .decode = decode};
