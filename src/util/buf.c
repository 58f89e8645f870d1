#include "util/buf.h"

#include <endian.h>
#include <stdio.h>
#include <string.h>

char *buf_grow(struct buf *buf, size_t len)
{
    size_t needed = buf->len + len + 1;
    if (!buf->data || needed > buf->capacity) {
        size_t doubled = buf->capacity ? buf->capacity * 2 : 256;
        buf->capacity = needed > doubled ? needed : doubled;
        buf->data = mem_resize(buf->data, buf->capacity);
    }
    char *room = buf->data + buf->len;
    buf->len += len;
    buf->data[buf->len] = '\0';
    return room;
}

void buf_add(struct buf *buf, const void *bytes, size_t len)
{
    char *room = buf_grow(buf, len);
    if (len)
        memcpy(room, bytes, len);
}

void buf_puts(struct buf *buf, const char *text)
{
    buf_add(buf, text, strlen(text));
}

void buf_putc(struct buf *buf, char byte)
{
    *buf_grow(buf, 1) = byte;
}

void buf_printf(struct buf *buf, const char *format, ...)
{
    char short_text[256];
    va_list args;
    va_start(args, format);
    int len = vsnprintf(short_text, sizeof short_text, format, args);
    va_end(args);
    if (len >= 0 && len < (int)sizeof short_text) {
        buf_puts(buf, short_text);
        return;
    }
    va_start(args, format);
    char *text = mem_vformat(format, args);
    va_end(args);
    buf_puts(buf, text);
    free(text);
}

void buf_add_be32(struct buf *buf, uint32_t value)
{
    uint32_t big_endian = htobe32(value);
    buf_add(buf, &big_endian, sizeof big_endian);
}

void buf_truncate(struct buf *buf, size_t len)
{
    if (len < buf->len) {
        buf->len = len;
        buf->data[len] = '\0';
    }
}

void buf_drop_front(struct buf *buf, size_t len)
{
    size_t left = len < buf->len ? buf->len - len : 0;
    if (left)
        memmove(buf->data, buf->data + len, left);
    buf_truncate(buf, left);
}

const char *buf_text(const struct buf *buf)
{
    return buf->data ? buf->data : "";
}

struct buf buf_move(struct buf *buf)
{
    struct buf moved = *buf;
    *buf = (struct buf){0};
    return moved;
}

char *buf_take(struct buf *buf)
{
    buf_grow(buf, 0);
    return buf_move(buf).data;
}

void buf_free(struct buf *buf)
{
    free(buf_move(buf).data);
}
