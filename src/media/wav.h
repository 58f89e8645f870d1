/* The WAV format: a header, and then 16-bit samples of one channel. */
#ifndef MEDIA_WAV_H
#define MEDIA_WAV_H

#include <stdint.h>

#include "media/audio_reader.h"

enum {
    WAV_HEADER_BYTES = 44
};

void wav_header(struct buf *out, unsigned rate, int64_t samples);
MUST_CHECK bool wav_samples(struct buf *out, struct audio_reader *reader, int64_t position,
                            size_t count, struct error *err);

#endif
