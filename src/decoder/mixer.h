/* Adds up sound of several sample rates over one stretch of time, and gives it at one rate. */
#ifndef DECODER_MIXER_H
#define DECODER_MIXER_H

#include "decoder/placement.h"
#include "util/error.h"

/* The mixer also takes this much on each side, for the resampler. Whole samples at every rate. */
#define MIXER_MARGIN (40 * TICKS_PER_MILLISECOND)

/* Set the first three members and zero the rest. */
struct mixer {
    int64_t start, end; /* whole seconds, in ticks */
    unsigned rate;      /* of the output */
    struct mixer_track {
        unsigned rate;
        float *samples;
    } * tracks;
    size_t track_count;
};

void mixer_add(struct mixer *mixer, unsigned rate, int64_t position, const int16_t *samples,
               int count);

/* The two tones of a key, whose code is from 0 to 15. `level` is in dB below 0 dBm0. */
void mixer_add_key(struct mixer *mixer, int64_t start, int64_t end, unsigned code, unsigned level);

/* White noise. `level` is in dB below full scale. */
void mixer_add_noise(struct mixer *mixer, int64_t start, int64_t end, unsigned level);

/* Adds the sum to `out` as 16-bit samples in the machine's order, and frees the mixer. */
MUST_CHECK bool mixer_finish(struct mixer *mixer, struct buf *out, struct error *err);

#endif
