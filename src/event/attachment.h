/*
 * A file that came in an MSRP message, as an event's i3l:Attachment element describes it. Any
 * client can write one, so it is untrusted until the file is found to have this hash.
 */
#ifndef EVENT_ATTACHMENT_H
#define EVENT_ATTACHMENT_H

#include "media/file.h"

struct attachment {
    struct media_name recording; /* derived, as for a struct recording */
    int64_t message, part;       /* each counts from 1 */
    char *type;
    char *name; /* may be NULL */
    int64_t bytes;
    struct hash sha256;
};

#endif
