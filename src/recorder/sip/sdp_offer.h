/* Parses an SDP offer into its streams, and builds the answer for each. */
#ifndef RECORDER_SIP_SDP_OFFER_H
#define RECORDER_SIP_SDP_OFFER_H

#include "media/file.h"
#include "util/buf.h"
#include "util/net.h"

enum {
    SDP_OFFER_STREAMS_MAX = 64
};

struct sdp_stream {
    enum media_kind kind; /* MEDIA_NONE if it is removed or declined */
    const char *refusal;  /* why it is declined, or NULL */
    char *label;          /* may be NULL */
    const char *codec;
    struct buf payload_map; /* as text: see payload_map.h */
    char *crypto;           /* the line that we chose, or NULL for plain RTP */
    bool has_source;
    struct net_address source; /* its c= line */
    char *sdp;                 /* for the log: this stream alone, with no keys */

    /* Parts of the answer. */
    char *media, *protocol;
    struct buf types, attributes;
};

/* A zeroed struct has no streams. */
struct sdp_offer {
    struct sdp_stream *streams;
    size_t count;
};

/* Adds the streams of one SDP body. */
MUST_CHECK bool sdp_offer_read(struct sdp_offer *offer, const char *sdp, size_t len,
                               struct error *err);
void sdp_offer_free(struct sdp_offer *offer);

/* Adds the answer's section. A port of 0 declines. `crypto` may be NULL. */
void sdp_offer_answer(const struct sdp_stream *stream, unsigned port, const char *crypto,
                      struct buf *out);

#endif
