/* Reads the attachments in an MSRP stream's file, and says how each may be served and named. */
#ifndef MEDIA_MSRP_ATTACHMENTS_H
#define MEDIA_MSRP_ATTACHMENTS_H

#include "media/msrp/message_file.h"
#include "media/msrp/message_parts.h"

/* To initialise it, set `messages.packets.fd` and zero the rest. */
struct attachment_reader {
    struct message_reader messages;
    struct message_parts parts; /* of the last message that was read */
};

/*
 * Returns that part of that message, each counted from 1, until the next call; or NULL if it is not
 * an attachment. The reader goes forward only, so ask in the order of the messages.
 */
const struct message_part *attachments_find(struct attachment_reader *reader, int64_t message,
                                            int64_t part);
void attachment_reader_free(struct attachment_reader *reader); /* leaves the file open */

struct attachment_format {
    const char *type, *extension;
};

/* For the type that a sender gave. It is never one in which a browser runs scripts. */
struct attachment_format attachments_format(const char *type);

#endif
