/* Writes the packets of one stream to its media file. The caller does the locking. */
#ifndef RECORDER_RTP_TRACK_H
#define RECORDER_RTP_TRACK_H

#include "event/recording_info.h"
#include "media/payload_map.h"
#include "recorder/audio_writer.h"
#include "recorder/rtp/sdes.h"
#include "recorder/rtp/t140.h"
#include "util/net.h"

/* What the SDP says of a stream. The track copies what it needs. */
struct track_offer {
    enum media_kind kind;
    const char *payload_map;          /* as text: see payload_map.h */
    const char *crypto;               /* passes sdes_is_usable; NULL for plain RTP */
    const struct net_address *source; /* its c= line and m= port, or NULL */
    const struct net_address *rtcp;   /* where it receives RTCP, or NULL */
    bool is_rtcp_mux;
};

struct track {
    int fd;
    int64_t began;       /* on the monotonic clock, as are all times here */
    int64_t last_packet; /* 0 before the first */
    struct payload_map map;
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
NEVER_NULL struct track *track_new(int fd, const struct track_offer *offer, int64_t began);
void track_update(struct track *track, const struct track_offer *offer);

/* Processes an RTP or RTCP packet, which must be 32-bit aligned. May add a packet to `reply`. */
void track_receive(struct track *track, uint8_t *packet, size_t len, int64_t arrival,
                   struct buf *reply);
void track_tick(struct track *track, int64_t now);

/* Our a=crypto value, or NULL for plain RTP. */
const char *track_crypto(const struct track *track);

/*
 * Continues the stream in the new file `fd`, with the same keys. Returns a track that holds the
 * old file, for track_end.
 */
NEVER_NULL struct track *track_split(struct track *track, int fd, int64_t began);

/*
 * Closes the file, frees the track, and sets the recording's outcome and counts. Returns what
 * arrived and was not kept, in words, for the caller to free; or NULL if all was kept.
 */
char *track_end(struct track *track, struct recording *recording);

#endif
