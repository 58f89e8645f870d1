/*
 * Joins the RTP payloads of H.264 (RFC 6184, packetization modes 0 and 1) into frames that a
 * decoder can take. It reads no more of the bitstream than the first fields of a few headers.
 */
#ifndef MEDIA_VIDEO_H264_H
#define MEDIA_VIDEO_H264_H

#include "media/rtp.h"

enum {
    H264_FRAME_BYTES_MAX = 16 << 20,
    H264_SPS_IDS = 32,
    H264_PPS_IDS = 256,
};

/* An access unit, with a start code before each NAL unit. */
struct h264_frame {
    struct buf bytes;
    size_t set_bytes; /* how many of them, at the front, are parameter sets */
    uint32_t timestamp;
    int64_t arrival; /* of its first packet */
    bool is_key;     /* decoding can start here, and it has its parameter sets */
};

struct h264_parameter_set {
    struct buf bytes;
    unsigned sps_id; /* of a PPS */
    bool is_sent;    /* in a frame since the last key frame */
};

/* To initialise it, set the first two members and zero the rest. */
struct h264_depacketizer {
    void (*take)(void *arg, struct h264_frame frame); /* becomes the owner of the bytes */
    void *arg;
    int64_t skipped_frames;  /* they lack a key frame or parameter sets, or are too long */
    int64_t skipped_packets; /* malformed, or of the interleaved mode */

    struct h264_parameter_set sps[H264_SPS_IDS], pps[H264_PPS_IDS];
    bool has_started;
    struct buf fragments;
    uint32_t timestamp; /* of the latest packet */
    int64_t arrival;
    struct h264_partial_frame {
        struct buf units;
        int64_t arrival;
        bool has_slice, is_key, is_intra, is_too_long;
        bool uses_pps[H264_PPS_IDS];
    } partial;
};

/* Takes the value of the SDP's sprop-parameter-sets. */
void h264_add_parameter_sets(struct h264_depacketizer *h264, const char *base64_list);

/* Packets must come in the order of their sequence numbers. */
void h264_add(struct h264_depacketizer *h264, const struct rtp *packet, int64_t arrival);
void h264_note_loss(struct h264_depacketizer *h264);

/* Ends the present frame. Otherwise the next one ends it, since senders misplace the marker bit. */
void h264_flush(struct h264_depacketizer *h264);
void h264_free(struct h264_depacketizer *h264);

#endif
