/*
 * Splits a stream of XML documents into frames. Every byte comes out in exactly one frame, in
 * order, and the cost is linear however the input is chunked. It uses no sockets or clocks.
 */
#ifndef CFATS_PROTOCOL_FRAME_H
#define CFATS_PROTOCOL_FRAME_H

#include "cfats/protocol/xml_scanner.h"
#include "util/buf.h"

enum {
    CFATS_FRAME_MAX = 256 * 1024
};

enum cfats_frame_kind {
    CFATS_FRAME_DOCUMENT,   /* up to the end of its root, and a line end if that has come too */
    CFATS_FRAME_PADDING,    /* white space, NULs or comments between documents */
    CFATS_FRAME_GARBAGE,    /* not the start of a document */
    CFATS_FRAME_UNFINISHED, /* a document whose end never came */
    CFATS_FRAME_OVERSIZE,   /* the start of something longer than CFATS_FRAME_MAX */
    CFATS_FRAME_REST        /* more of that, or other bytes that are not to be read */
};

struct cfats_frame {
    enum cfats_frame_kind kind;
    const char *bytes; /* owned by the framer; valid until it is next fed */
    size_t len;
    uint64_t offset; /* in the stream */
};

/* What the buffered bytes that are not yet in a frame are waiting for. */
enum cfats_pending {
    CFATS_PENDING_NOTHING,
    CFATS_PENDING_FILLER,   /* padding or garbage, which only a message or a pause can end */
    CFATS_PENDING_DOCUMENT, /* the end of a document */
    CFATS_PENDING_AMBIGUOUS /* the end of a comment or CDATA that seems to hold a message's end */
};

/* The state of the scan of one frame. Offsets count from the frame's first byte. */
struct cfats_scan {
    enum {
        SCAN_BETWEEN,
        SCAN_PROLOG,
        SCAN_BODY,
        SCAN_GARBAGE
    } part;
    size_t at;
    bool wide, big_endian;
    bool has_declaration, has_doctype;
    bool is_oversize;
    char root[CFATS_NAME_BYTES];
    enum cfats_markup_kind inside; /* the markup whose end is being looked for */
    bool in_tag;
    char quote;         /* that is open in a tag */
    char previous;      /* in a tag or a DOCTYPE, the character before */
    const char *closer; /* ends the current comment, CDATA, instruction or entity value */
    size_t candidate;   /* where a message seems to start in that section, or 0 */
    bool candidate_ended;
    size_t hidden_end; /* where the root's end tag is in that section, if it may be the real one */
};

/* A zeroed struct is a framer at the start of its stream. The members are private. */
struct cfats_framer {
    struct buf bytes;
    size_t start; /* of the frame being scanned */
    uint64_t offset;
    bool was_little_endian;
    struct cfats_scan scan;
};

void cfats_framer_feed(struct cfats_framer *framer, const void *bytes, size_t len);

/* Sets `out` to the next frame. Returns false if more bytes are needed. */
MUST_CHECK bool cfats_framer_next(struct cfats_framer *framer, struct cfats_frame *out);

/* Call it after cfats_framer_next has returned false. */
enum cfats_pending cfats_framer_pending(const struct cfats_framer *framer);

/*
 * Stops waiting for more bytes and emits a frame, unless nothing is pending. Call it after
 * cfats_framer_next has returned false. It may expose more frames, so call cfats_framer_next again.
 */
MUST_CHECK bool cfats_framer_give_up(struct cfats_framer *framer, struct cfats_frame *out);

/* Emits all buffered bytes as one CFATS_FRAME_REST, without scanning them. */
MUST_CHECK bool cfats_framer_flush(struct cfats_framer *framer, struct cfats_frame *out);

void cfats_framer_free(struct cfats_framer *framer);

#endif
