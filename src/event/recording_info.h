/*
 * The description of a recorded stream in an event's i3l:Recording element. Any client can write
 * one, so it is untrusted: docs/formats/recordings.md says which ones count.
 */
#ifndef EVENT_RECORDING_INFO_H
#define EVENT_RECORDING_INFO_H

#include "event/id.h"
#include "media/file.h"

#define OUTCOME_RECORDED "recorded"
#define OUTCOME_NO_MEDIA "no media received"
#define OUTCOME_INTERRUPTED "interrupted"
#define OUTCOME_INCOMPLETE "incomplete"
#define OUTCOME_FAILED "failed"

enum recording_count {
    COUNT_PACKETS,
    COUNT_LOST,
    COUNT_DUPLICATES,
    COUNT_DISCARDED,
    COUNT_SOURCES,
    COUNT_KINDS
};

struct recording {
    char id[MEDIA_NAME_DIGITS + 1];
    struct media_name name; /* of its file; derived, and never read from the event */
    enum media_kind kind;
    char *label, *codec, *speaker; /* each may be NULL */
    int64_t start;                 /* the instant of the file's first sample */

    /* The rest is only in an EndRecMedia. */
    bool is_end;
    char *outcome;  /* may be NULL */
    bool is_silent; /* it has G.711 audio, and every sample of it is zero */
    bool has_digest;
    struct hash sha256;
    int64_t bytes;
    int64_t milliseconds;
    bool has_counts; /* a crash loses them */
    int64_t counts[COUNT_KINDS];
    int64_t sender_start; /* `start` by the sender's clock, from RTCP; or 0 */
};

/* The element that holds each count. */
extern const char *const recording_count_names[COUNT_KINDS];

/* Converts between a media file's name and the 16 bytes that its hex digits encode. */
struct id_key recording_key(const struct media_name *name);
struct media_name recording_name_of_key(struct id_key key);

void recording_free(struct recording *recording); /* frees the struct too; accepts NULL */

#endif
