#include "recorder/audio_writer.h"

#include <string.h>
#include <unistd.h>

#include "util/file.h"
#include "util/timestamp.h"

/* All in samples. */
enum {
    SLACK = MEDIA_RATE,           /* how far RTP timestamps may differ from the clock */
    PAUSE_SLACK = MEDIA_RATE / 5, /* the same, after the sender may have paused them */
    LEAD_MAX = 60 * MEDIA_RATE,   /* a sender further ahead than this gets no more gaps */
};

int64_t audio_writer_position(const struct audio_writer *audio, uint32_t timestamp)
{
    return audio->anchor.position + (int32_t)(timestamp - audio->anchor.timestamp);
}

static int64_t slots_for(int64_t samples)
{
    return (samples + MEDIA_SLOT_SAMPLES - 1) / MEDIA_SLOT_SAMPLES;
}

static int64_t place_newest(const struct audio_writer *audio, const struct rtp *packet,
                            enum media_slot_type mark, int64_t now)
{
    int64_t position = audio_writer_position(audio, packet->timestamp);
    int64_t earliest = now > audio->end ? now : audio->end;
    int64_t slack = packet->marker || audio->may_have_paused ? PAUSE_SLACK : SLACK;
    bool shares_slot = position / MEDIA_SLOT_SAMPLES < slots_for(audio->end);
    bool fits = audio->is_anchored && position >= audio->end && position >= now - slack &&
                position <= earliest + SLACK &&
                (position == audio->end || position <= now + LEAD_MAX) &&
                (mark == audio->mark || !shares_slot);
    return fits ? position : slots_for(earliest) * MEDIA_SLOT_SAMPLES;
}

/* Copies the samples into the slots. Fails if they would overwrite anything but padding. */
static bool merge(uint8_t *slots, size_t offset, const struct rtp *packet,
                  enum media_slot_type mark)
{
    uint8_t silence = mark == MEDIA_PCMU ? 0xff : 0xd5;
    for (size_t i = 0; i < packet->len; i++) {
        uint8_t *slot = slots + (offset + i) / MEDIA_SLOT_SAMPLES * MEDIA_SLOT_BYTES;
        uint8_t *sample = slot + 1 + (offset + i) % MEDIA_SLOT_SAMPLES;
        if (slot[0] == MEDIA_GAP) {
            slot[0] = (uint8_t)mark;
            memset(slot + 1, silence, MEDIA_SLOT_SAMPLES);
        }
        if (slot[0] != mark || *sample != silence)
            return false;
        *sample = packet->payload[i];
    }
    return true;
}

static enum audio_writer_result write_at(struct audio_writer *audio, int64_t position,
                                         const struct rtp *packet, enum media_slot_type mark)
{
    int64_t first = position / MEDIA_SLOT_SAMPLES, end = position + (int64_t)packet->len;
    size_t len = (size_t)(slots_for(end) - first) * MEDIA_SLOT_BYTES;
    uint8_t *slots = mem_alloc(len);
    enum audio_writer_result result = AUDIO_FAILED;
    if (first >= slots_for(audio->end) ||
        pread(audio->fd, slots, len, media_slot_offset(first)) >= 0) {
        if (!merge(slots, (size_t)(position % MEDIA_SLOT_SAMPLES), packet, mark))
            result = AUDIO_NO_PLACE;
        else if (file_write_at(audio->fd, slots, len, media_slot_offset(first)))
            result = AUDIO_WRITTEN;
    }
    free(slots);
    if (result != AUDIO_NO_PLACE && end > audio->end)
        audio->end = end;
    return result;
}

enum audio_writer_result audio_writer_add(struct audio_writer *audio, const struct rtp *packet,
                                          enum rtp_order order, enum media_slot_type mark,
                                          int64_t arrival)
{
    if (order == ORDER_FIRST)
        audio->is_anchored = false;
    if (!packet->len)
        return AUDIO_WRITTEN;
    if (order == ORDER_LATE && audio->is_anchored) {
        int64_t position = audio_writer_position(audio, packet->timestamp);
        bool is_inside = position >= 0 && position + (int64_t)packet->len <= audio->end;
        return is_inside ? write_at(audio, position, packet, mark) : AUDIO_NO_PLACE;
    }
    int64_t position = place_newest(audio, packet, mark, arrival * MEDIA_RATE / SECOND);
    audio->anchor = (struct audio_anchor){packet->timestamp, position};
    audio->mark = mark;
    audio->is_anchored = true;
    audio->may_have_paused = false;
    return write_at(audio, position, packet, mark);
}
