/* Divides an MSRP message into its words and its attachments, by removing CPIM and MIME. */
#ifndef MEDIA_MSRP_MESSAGE_PARTS_H
#define MEDIA_MSRP_MESSAGE_PARTS_H

#include "media/msrp/assembly.h"

#define MESSAGE_PARTS_GAP "[text lost]"

/* It has words, or is an attachment, or both, as a text file is. */
struct message_part {
    char *author; /* the From of CPIM, or NULL */
    char *words;  /* UTF-8, or NULL */
    bool is_attachment;
    char *type, *name; /* the sender's; the name may be NULL */
    struct buf bytes;  /* of an attachment, with no transfer encoding */
};

struct message_parts {
    struct message_part *items;
    size_t count;
};

/* `content` is from message_reader_next. Notices of typing and of delivery give no part. */
struct message_parts message_parts_of(const struct msrp_message *message,
                                      const struct buf *content);
void message_parts_free(struct message_parts *parts);

#endif
