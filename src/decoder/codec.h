/* The audio codecs: how long an RTP payload of each lasts, and how to decode it. */
#ifndef DECODER_CODEC_H
#define DECODER_CODEC_H

#include "media/audio_summary.h"
#include "media/payload_map.h"

struct payload {
    const uint8_t *bytes;
    size_t len;
};

/* A codec with the options that a payload map gives it. */
struct coding {
    const struct codec *codec;
    unsigned rate;     /* of the samples */
    unsigned channels; /* in the payload; they are mixed into one */
    bool is_octet_aligned, has_crc;
};

struct codec {
    bool is_exact; /* it needs no library, and gives the same samples everywhere */

    /* The coding has the format's rate and channels. Returns false for options it cannot decode. */
    bool (*configure)(struct coding *coding, const struct payload_format *format);

    /* Returns the number of samples, or -1 if the payload is malformed. */
    int (*count)(const struct coding *coding, struct payload payload);

    /* Both are NULL if there is no state. */
    void *(*open)(void);
    void (*close)(void *state);

    /* `out` has room for `count` samples, which is what `count` returned, and is zeroed. */
    void (*decode)(void *state, const struct coding *coding, struct payload payload, int16_t *out,
                   int count);

    /* Fills a short gap before `next`: a loss, or else a pause in sending. It may be NULL. */
    void (*fill)(void *state, struct payload next, bool is_loss, int16_t *out, int count);
};

/* `format` may be NULL. */
enum audio_fault codec_find(const struct payload_format *format, struct coding *out);

/* Only a build with codecs has these. */
extern const struct codec codec_amr, codec_amr_wb, codec_g722, codec_g729, codec_opus;

#endif
