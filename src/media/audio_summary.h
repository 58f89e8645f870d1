/* What an audio recording holds. i3decoder writes this struct at the start of its index. */
#ifndef MEDIA_AUDIO_SUMMARY_H
#define MEDIA_AUDIO_SUMMARY_H

#include <stdbool.h>

#include "util/buf.h"

enum {
    /*
     * Raise it if the layout of the index changes, or the samples that any file decodes to. A
     * bundle states it, and its WAV files are compared only by the same version.
     */
    AUDIO_DECODER_VERSION = 1,

    AUDIO_BLOCK_SECONDS = 5, /* each block is decoded by itself, so every reader gets the same */
    AUDIO_RATE_MAX = 48000,
    AUDIO_CODECS_MAX = 16,
};

/* Why packets are not played. */
enum audio_fault {
    AUDIO_PLAYED,
    AUDIO_UNKNOWN_CODEC,
    AUDIO_NOT_BUILT,
    AUDIO_UNKNOWN_OPTIONS,
    AUDIO_MALFORMED,
    AUDIO_TOO_MANY_SOURCES,
    AUDIO_FAULTS
};

/* The packets of one codec that have the same fault, or none. */
struct audio_codec {
    char name[32];  /* printable ASCII */
    uint32_t fault; /* an enum audio_fault */
    int64_t packets;
    int64_t first, last; /* their arrivals, in milliseconds since the start */
};

struct audio_summary {
    uint32_t version;
    uint32_t rate;      /* the highest of the codecs that are played, and at least MEDIA_RATE */
    int64_t samples;    /* the length, at MEDIA_RATE */
    uint32_t has_sound; /* something can be played */
    uint32_t is_approximate; /* the samples depend on a library, and may differ between machines */
    uint32_t codec_count;
    struct audio_codec codecs[AUDIO_CODECS_MAX];
};

/* Whether audio can be decoded at this rate. */
bool audio_summary_is_rate(uint64_t rate);

/* The decoder is not trusted, so check what it wrote before using it. */
MUST_CHECK bool audio_summary_is_valid(const struct audio_summary *summary);

/* Counts a packet. `arrival` is in microseconds. Past the limit, codecs share the name "others". */
void audio_summary_count(struct audio_summary *summary, const char *name, enum audio_fault fault,
                         int64_t arrival);

const char *audio_summary_cause(enum audio_fault fault); /* NULL for AUDIO_PLAYED */

/* Says which packets are kept but not played, for the caller to free. NULL if all are played. */
char *audio_summary_unplayed(const struct audio_summary *summary);

/* Whether there are packets, and none of them can be played. */
bool audio_summary_is_unplayable(const struct audio_summary *summary);

#endif
