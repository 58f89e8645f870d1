/* The bytes of a reply that its client has not read: a queue in memory that spills into a file. */
#ifndef HTTP_OUTPUT_BUFFER_H
#define HTTP_OUTPUT_BUFFER_H

#include <stdbool.h>
#include <sys/types.h>

#include "util/buf.h"

struct output_buffer {
    const char *folder;
    struct buf memory; /* these bytes come before the file's */
    size_t taken;      /* from `memory` */
    int file;          /* it has no name, so a crash leaves nothing */
    off_t start, end;  /* of what is unread in the file */
};

void output_buffer_init(struct output_buffer *buffer, const char *folder);
MUST_CHECK bool output_buffer_add(struct output_buffer *buffer, const void *bytes,
                                  size_t len);                                   /* sets errno */
ssize_t output_buffer_take(struct output_buffer *buffer, void *out, size_t max); /* or -1 */
int64_t output_buffer_size(const struct output_buffer *buffer);
void output_buffer_free(struct output_buffer *buffer);

/*
 * Adds the bytes only if they are too many for memory and can be written to the file. Returns
 * whether it did.
 */
MUST_CHECK bool output_buffer_spill(struct output_buffer *buffer, const void *bytes, size_t len);

#endif
