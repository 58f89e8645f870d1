#include "media/wav.h"

#include <endian.h>

#include "media/file.h"

static void add_le32(struct buf *out, int64_t value)
{
    uint32_t bytes = htole32(value > UINT32_MAX ? UINT32_MAX : (uint32_t)value);
    buf_add(out, &bytes, sizeof bytes);
}

void wav_header(struct buf *out, int64_t samples)
{
    buf_puts(out, "RIFF");
    add_le32(out, WAV_HEADER_BYTES - 8 + 2 * samples);
    buf_puts(out, "WAVEfmt ");
    add_le32(out, 16);
    add_le32(out, 1 | 1 << 16); /* linear PCM, one channel */
    add_le32(out, MEDIA_RATE);
    add_le32(out, (int64_t)2 * MEDIA_RATE);
    add_le32(out, 2 | 16 << 16); /* bytes and bits in a sample */
    buf_puts(out, "data");
    add_le32(out, 2 * samples);
}

void wav_slots(struct buf *out, const void *slots, size_t count)
{
    for (const unsigned char *slot = slots; count--; slot += MEDIA_SLOT_BYTES) {
        uint16_t samples[MEDIA_SLOT_SAMPLES];
        for (size_t i = 0; i < MEDIA_SLOT_SAMPLES; i++)
            samples[i] = htole16((uint16_t)media_decode(slot[0], slot[1 + i]));
        buf_add(out, samples, sizeof samples);
    }
}

bool wav_samples(struct buf *out, int fd, int64_t position, size_t count)
{
    int16_t *samples = mem_alloc((count + 1) * sizeof *samples);
    bool ok = media_read(fd, position, samples, count);
    for (size_t i = 0; i < count; i++)
        samples[i] = (int16_t)htole16((uint16_t)samples[i]);
    if (ok)
        buf_add(out, samples, count * sizeof *samples);
    free(samples);
    return ok;
}
