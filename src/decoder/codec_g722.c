/* G.722 at 64 kbit/s, through spandsp. Its RTP clock is 8 kHz, but its samples are at 16 kHz. */
#include "decoder/codec.h"

#include <spandsp/telephony.h>

#include <spandsp/g722.h>

enum {
    RATE = 16000,
    BIT_RATE = 64000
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

static void *open_decoder(void)
{
    return mem_check(g722_decode_init(NULL, BIT_RATE, 0));
}

static void close_decoder(void *state)
{
    g722_decode_free(state);
}

static void decode(void *state, const struct coding *coding, struct payload payload, int16_t *out,
                   int count)
{
    (void)coding;
    g722_decode(state, out, payload.bytes, count / 2);
}

const struct codec codec_g722 = {.configure = configure,
                                 .count = count_samples,
                                 .open = open_decoder,
                                 .close = close_decoder,
                                 .decode = decode};
