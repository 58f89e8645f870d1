#include "media/wav.h"

#include <endian.h>

static void add_le32(struct buf *out, int64_t value)
{
    uint32_t bytes = htole32(value > UINT32_MAX ? UINT32_MAX : (uint32_t)value);
    buf_add(out, &bytes, sizeof bytes);
}

void wav_header(struct buf *out, unsigned rate, int64_t samples)
{
    buf_puts(out, "RIFF");
    add_le32(out, WAV_HEADER_BYTES - 8 + 2 * samples);
    buf_puts(out, "WAVEfmt ");
    add_le32(out, 16);
    add_le32(out, 1 | 1 << 16); /* linear PCM, one channel */
    add_le32(out, rate);
    add_le32(out, (int64_t)2 * rate);
    add_le32(out, 2 | 16 << 16); /* bytes and bits in a sample */
    buf_puts(out, "data");
    add_le32(out, 2 * samples);
}

bool wav_samples(struct buf *out, struct audio_reader *reader, int64_t position, size_t count,
                 struct error *err)
{
    int16_t *samples = mem_alloc((count + 1) * sizeof *samples);
    bool ok = audio_reader_read(reader, position, samples, count, err);
    for (size_t i = 0; i < count; i++)
        samples[i] = (int16_t)htole16((uint16_t)samples[i]);
    if (ok)
        buf_add(out, samples, count * sizeof *samples);
    free(samples);
    return ok;
}
