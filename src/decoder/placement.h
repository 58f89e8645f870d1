/*
 * Gives each packet its position in time. RTP timestamps set the position for as long as they agree
 * with the clock, so jitter and reordering have no effect. New sound from a source never lands on
 * its earlier sound. The state is plain data, so that an index can hold copies of it.
 */
#ifndef DECODER_PLACEMENT_H
#define DECODER_PLACEMENT_H

#include "media/rtp.h"

/* Positions and lengths are in ticks. A sample at any rate that we decode is a whole number. */
#define TICKS_PER_SECOND INT64_C(14112000)
#define TICKS_PER_MILLISECOND (TICKS_PER_SECOND / 1000)

enum {
    PLACEMENT_SOURCES = 16,    /* that can send at once */
    PLACEMENT_REORDERING = 256 /* packets */
};

/* A timestamp and its position. */
struct anchor {
    uint32_t timestamp;
    uint32_t clock; /* the rate of the timestamps, or 0 if there is no anchor */
    int64_t position;
};

/* Packets whose positions all follow from their timestamps. */
struct sound_run {
    struct anchor newest;
    int64_t floor, end; /* the ends of the run before it, and of this one */
};

/* Some senders give one timestamp to several presses, so the key is part of what tells them apart.
 */
struct placed_key {
    bool is_placed;
    uint8_t code;
    uint32_t timestamp;
    int64_t position;
};

struct source {
    uint32_t ssrc;
    uint16_t number; /* of the newest sound */
    bool is_used;
    bool may_have_paused;
    int64_t heard;    /* when any packet last arrived */
    int64_t advanced; /* when the newest sound arrived */
    int64_t on_time;  /* when sound last arrived that was not behind the clock */
    struct sound_run run, earlier_run;
    struct placed_key key, earlier_key;
    int64_t key_end;
    uint8_t digests[PLACEMENT_REORDERING]; /* of recent sound, by number; 0 where none came */
};

/* A zeroed struct has seen nothing. */
struct placement {
    int64_t end; /* of all sound */
    uint32_t last_ssrc;
    struct source sources[PLACEMENT_SOURCES];
};

/* One packet, or one block of a packet with redundancy. */
struct arrival {
    const struct rtp *packet;
    uint32_t clock;
    int64_t now, length;
};

/* Call it for each packet. Returns NULL if too many other sources are sending. */
struct source *placement_source(struct placement *placement, uint32_t ssrc, int64_t now);

/* The session has changed, so the senders may have stopped their timestamps for a while. */
void placement_expect_pause(struct placement *placement);

/* These return the position. A duplicate gets that of its original. */
int64_t placement_sound(struct placement *placement, struct source *source, struct arrival sound);
int64_t placement_key(struct source *source, struct arrival key);
int64_t placement_noise(const struct source *source, struct arrival noise);

/* For a redundant copy of earlier sound. Returns -1 if it has no place. */
int64_t placement_copy(const struct source *source, struct arrival copy);

#endif
