/*
 * Writes a real-time text file: each packet as it came, and the text in the order in which it was
 * typed. When several sources type at once, they take turns by the line.
 */
#ifndef RECORDER_RTP_TEXT_WRITER_H
#define RECORDER_RTP_TEXT_WRITER_H

#include "media/packet_file.h"
#include "recorder/rtp/sources.h"
#include "recorder/rtp/t140.h"

/* To initialise it, set `fd` to a file from media_create and zero the rest. */
struct text_writer {
    int fd;
    int64_t written;                       /* bytes after the header */
    struct buf out;                        /* entries that could not be written yet */
    struct t140 *typists[RTP_SOURCES_MAX]; /* by the source's slot */
    const struct t140 *turn;               /* whose line is unfinished, or NULL */
    int64_t turn_began, last_typed;
};

/* Redundant copies of the text that `old` has taken are not written again. */
void text_writer_continue(struct text_writer *writer, const struct text_writer *old);

/* Times are in microseconds since the start. These only queue entries for text_writer_write. */
void text_writer_add_entry(struct text_writer *writer, struct packet_entry entry);
void text_writer_add_text(struct text_writer *writer, size_t slot, struct t140_packet packet,
                          int64_t now);

/* Writes what is due. Fails with errno; what could not be written is kept, and tried again. */
MUST_CHECK bool text_writer_write(struct text_writer *writer, int64_t now);

/* Writes all that is left, and frees the writer's contents. Leaves `fd` open. */
MUST_CHECK bool text_writer_end(struct text_writer *writer, int64_t now);

#endif
