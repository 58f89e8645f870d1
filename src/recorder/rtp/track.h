/* Writes the packets of one stream to its media file. The caller does the locking. */
#ifndef RECORDER_RTP_TRACK_H
#define RECORDER_RTP_TRACK_H

#include "event/recording_info.h"
#include "media/payload_map.h"
#include "recorder/rtp/sdes.h"
#include "recorder/rtp/text_writer.h"
#include "util/net.h"

enum {
    TRACK_DIGESTS = 1024,
    TRACK_UNDECRYPTED_MAX = 50
};

/* What the SDP says of a stream. The track copies what it needs. */
struct track_offer {
    enum media_kind kind;
    const char *payload_map;          /* as text: see payload_map.h */
    const char *crypto;               /* passes sdes_is_usable; NULL for plain RTP */
    const struct net_address *source; /* its c= line and m= port, or NULL */
    const struct net_address *rtcp;   /* where it receives RTCP, or NULL */
    bool is_rtcp_mux;
    bool is_crypto_optional; /* it came under RTP/AVP (RFC 8643) */
};

/* Why an RTP packet that arrived is not in the file. */
enum track_loss {
    LOSS_UNKNOWN_ADDRESS,
    LOSS_NOT_AUTHENTIC,
    LOSS_NUMBER_REUSED,
    LOSS_OVERFLOW, /* of the socket's buffer */
    LOSS_KINDS
};

/* What track_split leaves with the old file. */
struct track_file {
    int fd;
    int64_t began; /* on the monotonic clock, as are all times here */
    struct packet_writer packets;
    struct text_writer text;
    struct rtp_sources sources;
    int64_t counts[COUNT_KINDS], losses[LOSS_KINDS];
    /* The latest that count as LOSS_NOT_AUTHENTIC, oldest first. Their key may be on its way. */
    struct undecrypted_packet {
        struct buf bytes;
        int64_t arrival;
    } * undecrypted;
    size_t undecrypted_count;
    int64_t sender_start;
    int failure; /* the errno of the first write that failed */
    bool has_media;
    bool has_sound; /* some of it may be more than digital silence */
};

struct track {
    enum media_kind kind;
    struct track_file file;
    struct payload_map map;
    struct sdes *sdes;   /* NULL for plain RTP */
    int64_t last_packet; /* 0 before the first */
    uint32_t ssrc;       /* of our RTCP */
    int64_t report_due;
    struct net_address source, rtcp; /* as in the offer; `len` is 0 if there is none */
    bool is_rtcp_mux, is_crypto_optional;
    bool is_crypto_unused;           /* the last packet came without the SRTP that was agreed */
    uint32_t digests[TRACK_DIGESTS]; /* of the latest SRTP packets, as they arrived */
    size_t digest_count;
};

/* Takes ownership of `fd`, a new media file. */
NEVER_NULL struct track *track_new(int fd, const struct track_offer *offer, int64_t began);
void track_update(struct track *track, const struct track_offer *offer);

/*
 * Processes a datagram, which must be 32-bit aligned. May add a packet to `reply`. Returns whether
 * it was authentic RTP or RTCP.
 */
bool track_receive(struct track *track, uint8_t *bytes, size_t len, int64_t arrival,
                   struct buf *reply);

/* Counts a datagram that is not kept. Only RTP is a loss: RTCP, STUN and the like hold no media. */
void track_discard(struct track *track, const uint8_t *bytes, size_t len, enum track_loss cause);
void track_count_loss(struct track *track, enum track_loss loss, int64_t packets);

/* Call it a few times a second. May add an RTCP keep-alive to `report`. */
void track_tick(struct track *track, int64_t now, struct buf *report);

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
