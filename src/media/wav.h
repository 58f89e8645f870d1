/* Converts recorded audio to WAV: a header, and then the samples. */
#ifndef MEDIA_WAV_H
#define MEDIA_WAV_H

#include <stdint.h>

#include "util/buf.h"
#include "util/error.h"

enum {
    WAV_HEADER_BYTES = 44
};

void wav_header(struct buf *out, int64_t samples);
MUST_CHECK bool wav_samples(struct buf *out, int fd, int64_t position, size_t count);
void wav_slots(struct buf *out, const void *slots, size_t count); /* the same, from memory */

#endif
