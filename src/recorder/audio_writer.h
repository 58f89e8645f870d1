/*
 * Writes G.711 packets to a recording at their position in time. RTP timestamps set the position
 * for as long as they agree with the clock, so jitter and reordering have no effect. Audio is never
 * overwritten.
 */
#ifndef RECORDER_AUDIO_WRITER_H
#define RECORDER_AUDIO_WRITER_H

#include "media/file.h"
#include "media/rtp_sequence.h"

/* A timestamp and its position, in samples. */
struct audio_anchor {
    uint32_t timestamp;
    int64_t position;
};

/* To initialise it, set `fd` and zero the rest. */
struct audio_writer {
    int fd;
    bool is_anchored;           /* false: the next packet is placed by the clock */
    bool may_have_paused;       /* the session has changed since the last packet */
    struct audio_anchor anchor; /* of the newest packet */
    enum media_slot_type mark;  /* likewise */
    int64_t end;                /* of what is written */
};

enum audio_writer_result {
    AUDIO_WRITTEN,
    AUDIO_NO_PLACE, /* it came late, and its place is taken or before the start */
    AUDIO_FAILED,   /* errno says why */
};

/* `arrival` is in microseconds since the start. `order` is not ORDER_DUPLICATE. */
enum audio_writer_result audio_writer_add(struct audio_writer *audio, const struct rtp *packet,
                                          enum rtp_order order, enum media_slot_type mark,
                                          int64_t arrival);

/* Returns the position, in samples, of an RTP timestamp near the newest packet's. */
int64_t audio_writer_position(const struct audio_writer *audio, uint32_t timestamp);

#endif
