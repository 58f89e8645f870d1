/* Writes the packets of one stream to its media file. The caller does the locking. */
#ifndef RECORDER_TRACK_H
#define RECORDER_TRACK_H

#include "event/recording_info.h"
#include "recorder/audio_writer.h"
#include "recorder/sdes.h"
#include "recorder/sdp_offer.h"
#include "recorder/t140.h"

struct track {
    int fd;
    int64_t began;       /* on the monotonic clock, as are all times here */
    int64_t last_packet; /* 0 before the first */
    unsigned char formats[PAYLOAD_TYPES];
    struct sdes *sdes; /* NULL for plain RTP */
    bool has_source;
    struct net_address source;
    struct rtp_sequence sequence;
    struct audio_writer audio;
    struct t140 *t140; /* NULL for audio */
    int64_t text_end;
    int64_t counts[COUNT_KINDS];
    int64_t sender_start;
    int failure; /* the errno of the first write that failed */
    bool has_media;
};

/* Takes ownership of `fd`, a new media file. */
NEVER_NULL struct track *track_new(int fd, const struct sdp_stream *stream, int64_t began);
void track_update(struct track *track, const struct sdp_stream *stream);

/* Processes an RTP or RTCP packet, which must be 32-bit aligned. May add a packet to `reply`. */
void track_receive(struct track *track, uint8_t *packet, size_t len, int64_t arrival,
                   struct buf *reply);
void track_tick(struct track *track, int64_t now);

/*
 * Closes the file, frees the track, and sets the recording's outcome and counts. Returns `failure`.
 */
int track_end(struct track *track, struct recording *recording);

#endif
