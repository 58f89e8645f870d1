/*
 * Puts the chunks of an MSRP stream together into messages. It notes only where their bytes are in
 * the stream's file. The result depends on the entries alone, so every reader of a file finds the
 * same messages. See docs/formats/msrp.md.
 */
#ifndef MEDIA_MSRP_ASSEMBLY_H
#define MEDIA_MSRP_ASSEMBLY_H

#include "sip/msrp_frame.h"

enum {
    MSRP_MESSAGE_BYTES_MAX = 64 << 20,
    MSRP_OPEN_MESSAGES_MAX = 256,
};

/* One entry of a stream's file. */
struct msrp_entry {
    enum msrp_part part;
    struct span bytes;
    int64_t offset;  /* of those bytes in the file */
    int64_t arrival; /* in microseconds since the start */
};

/* Positions are those of Byte-Range. `end` is one past the last byte. */
struct msrp_range {
    uint64_t first, end;
};

struct msrp_piece {
    struct msrp_range range;
    int64_t offset;
};

struct msrp_message {
    char *id;                /* "" if it has none */
    int64_t offset, arrival; /* of its first head; the offset identifies it */
    struct buf head;         /* the first that has a body, or else the one that has byte 1 */
    uint64_t stated_bytes;   /* 0 if no chunk says */
    uint64_t last_end;       /* of the chunk that was flagged as the last; or 0 */
    bool is_abandoned;
    struct msrp_piece *pieces; /* in order of arrival */
    size_t piece_count;
    struct msrp_range *ranges; /* what has arrived: sorted, with gaps between them */
    size_t range_count;
};

/* A zeroed struct has seen no entries. */
struct msrp_assembly {
    struct msrp_message *open[MSRP_OPEN_MESSAGES_MAX]; /* oldest first */
    size_t open_count;
    struct msrp_message *current; /* that of the chunk being read, or NULL */
    struct buf head;              /* that chunk's, until its body starts */
    uint64_t position;            /* of its next byte */
};

/* Returns the message that this entry closes, for the caller to free; or NULL. */
struct msrp_message *msrp_assembly_add(struct msrp_assembly *assembly,
                                       const struct msrp_entry *entry);

/* How many more bytes of the current chunk are within the limit on a message's size. */
size_t msrp_assembly_room(const struct msrp_assembly *assembly);

/* The open message with this id, which may be NULL; or NULL. */
struct msrp_message *msrp_assembly_find(const struct msrp_assembly *assembly, const char *id);

/* Closes the oldest open message, and returns it for the caller to free; or NULL. */
struct msrp_message *msrp_assembly_close_oldest(struct msrp_assembly *assembly);
void msrp_assembly_free(struct msrp_assembly *assembly); /* leaves it zeroed */

uint64_t msrp_message_bytes(const struct msrp_message *message); /* those that have arrived */
bool msrp_message_is_whole(const struct msrp_message *message);
void msrp_message_free(struct msrp_message *message); /* accepts NULL */

#endif
