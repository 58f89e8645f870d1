/* A growable byte buffer. A zeroed struct is an empty buffer. */
#ifndef UTIL_BUF_H
#define UTIL_BUF_H

#include <stddef.h>
#include <stdint.h>

#include "util/mem.h"

struct buf {
    char *data; /* NULL until something is added; after that, a NUL follows the bytes */
    size_t len;
    size_t capacity;
};

void buf_add(struct buf *buf, const void *bytes, size_t len);
void buf_puts(struct buf *buf, const char *text);
void buf_putc(struct buf *buf, char byte);
void buf_printf(struct buf *buf, const char *format, ...) PRINTF_LIKE(2, 3);
void buf_add_be32(struct buf *buf, uint32_t value);

/* Lengthens the buffer by `len` bytes for the caller to fill, and returns their address. */
NEVER_NULL char *buf_grow(struct buf *buf, size_t len);
void buf_truncate(struct buf *buf, size_t len);
void buf_drop_front(struct buf *buf, size_t len);

NEVER_NULL const char *buf_text(const struct buf *buf); /* "" when empty */
NEVER_NULL char *buf_take(struct buf *buf);             /* the caller frees; leaves it empty */
struct buf buf_move(struct buf *buf);                   /* leaves it empty */
void buf_free(struct buf *buf);                         /* leaves it empty */

#endif
