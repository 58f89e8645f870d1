/* Decides what to do with each stream of a client's SDP, and builds our section for it. */
#ifndef RECORDER_SIP_SDP_OFFER_H
#define RECORDER_SIP_SDP_OFFER_H

#include "media/file.h"
#include "recorder/sip/sdp.h"
#include "util/buf.h"
#include "util/net.h"

struct sdp_stream {
    enum media_kind kind; /* MEDIA_NONE if it is removed or declined */
    const char *refusal;  /* why it is declined, or NULL */
    char *label, *codec;  /* each may be NULL */
    bool is_sending;
    char *sdp; /* for the log: this stream alone, with no keys */

    struct buf payload_map; /* as text: see payload_map.h */
    char *crypto;           /* the line that we chose, or NULL for plain RTP */
    bool has_source, has_rtcp, is_rtcp_mux;
    struct net_address source, rtcp;

    /* For MSRP. The values of attributes may be NULL. */
    bool is_tls;
    char *path, *setup, *fingerprint;

    /* Parts of our section. */
    char *media, *protocol, *mid;
    struct buf types, attributes;
};

/* A zeroed struct has no streams. */
struct sdp_offer {
    struct sdp_stream *streams;
    size_t count;
};

/* Whether we can use the value of an a=crypto line. */
typedef bool sdp_crypto_check(const char *value);

/* Adds the streams of one SDP body. If `is_usable` is NULL, no key is. */
MUST_CHECK bool sdp_offer_read(struct sdp_offer *offer, const char *text, size_t len,
                               sdp_crypto_check *is_usable, struct error *err);
void sdp_offer_free(struct sdp_offer *offer);

/* Makes our own offer, for an INVITE that has none: audio for each label, then text and video. */
void sdp_offer_make(struct sdp_offer *offer, const struct strlist *labels);

/*
 * Changes the streams that we offered to what the client's answer says of them, and frees the
 * answer. Where it says nothing usable, a stream stays as it was offered. Only a first offer loses
 * the streams that the answer leaves out.
 */
void sdp_offer_take_answer(struct sdp_offer *offer, struct sdp_offer *answer, bool is_first);

/* What our side adds to a stream's section. */
struct sdp_reply {
    unsigned port;      /* 0 declines the stream */
    const char *crypto; /* may be NULL */
    bool is_offer;      /* an offer lets the client send, even on a stream that it had paused */
};

void sdp_offer_write(const struct sdp_stream *stream, struct sdp_reply reply, struct buf *out);

#endif
