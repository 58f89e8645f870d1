/* The bytes of a reply that its client has not read: a queue in memory that spills into a file. */
#ifndef HTTP_OUTPUT_BUFFER_H
#define HTTP_OUTPUT_BUFFER_H

#include <stdbool.h>
#include <sys/types.h>

#include "util/buf.h"

struct backlog {
    const char *folder;
    struct buf memory; /* these bytes come before the file's */
    size_t taken;      /* from `memory` */
    int file;          /* it has no name, so a crash leaves nothing */
    off_t start, end;  /* of what is unread in the file */
};

void backlog_init(struct backlog *backlog, const char *folder);
MUST_CHECK bool backlog_add(struct backlog *backlog, const void *bytes, size_t len); /* errno */
ssize_t backlog_take(struct backlog *backlog, void *out, size_t max);                /* or -1 */
int64_t backlog_size(const struct backlog *backlog);
void backlog_free(struct backlog *backlog);

/* Adds the bytes only if they are too many to hold in memory, and the file takes them. */
MUST_CHECK bool backlog_spill(struct backlog *backlog, const void *bytes, size_t len);

#endif
