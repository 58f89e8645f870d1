/* Writes the entries of an MSRP stream's file, and reads its messages. See docs/formats/msrp.md. */
#ifndef MEDIA_MSRP_MESSAGE_FILE_H
#define MEDIA_MSRP_MESSAGE_FILE_H

#include "media/msrp/assembly.h"
#include "media/packet_file.h"

enum {
    MESSAGE_FILE_RECENT = 256 /* so many of the last messages are known if they are sent again */
};

/* Sets the entry's offset. Fails with errno, and adds nothing. */
MUST_CHECK bool message_file_add(struct packet_writer *writer, struct msrp_entry *entry);

/* The entry's bytes last until the next call. */
enum packet_result message_file_next_entry(struct packet_reader *reader, struct msrp_entry *entry);

/* To initialise it, set `packets.fd` and zero the rest. */
struct message_reader {
    struct packet_reader packets;
    struct msrp_assembly assembly;
    struct msrp_message *recent[MESSAGE_FILE_RECENT];
    struct msrp_message *broken; /* the last that was returned, unless it is in `recent` */
    size_t whole_count;
    int64_t count; /* of the messages returned */
};

/*
 * Reads the next message, in the order in which they were closed. It skips empty messages, and
 * those that were only sent again. If `is_final`, those left open follow at the end of the file.
 * The message lasts until the next call. Its bytes replace those in `content`: the ranges that
 * arrived, one after another.
 */
enum packet_result message_reader_next(struct message_reader *reader, bool is_final,
                                       const struct msrp_message **message, struct buf *content);
void message_reader_free(struct message_reader *reader); /* leaves the file open */

#endif
