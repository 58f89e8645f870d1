/* Copies the frames of a video recording into an MP4 file. */
#ifndef DECODER_MP4_H
#define DECODER_MP4_H

#include <stdint.h>

#include "util/error.h"

/* Reads the first `bytes` of the recording, twice. `output` must allow seeking. */
MUST_CHECK bool mp4_write(int recording, int64_t bytes, int output, struct error *err);

#endif
