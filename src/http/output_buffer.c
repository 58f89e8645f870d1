#include "http/output_buffer.h"

#include <string.h>
#include <unistd.h>

#include "util/file.h"

enum {
    MEMORY_BYTES = 256 << 10
};

void output_buffer_init(struct output_buffer *buffer, const char *folder)
{
    *buffer = (struct output_buffer){.folder = folder, .file = -1};
}

static bool add_to_file(struct output_buffer *buffer, const void *bytes, size_t len)
{
    if (buffer->file < 0)
        buffer->file = file_open_temporary(buffer->folder);
    if (buffer->file < 0 || !file_write_at(buffer->file, bytes, len, buffer->end))
        return false;
    buffer->end += (off_t)len;
    return true;
}

bool output_buffer_add(struct output_buffer *buffer, const void *bytes, size_t len)
{
    if (buffer->start == buffer->end && buffer->memory.len + len <= MEMORY_BYTES) {
        buf_add(&buffer->memory, bytes, len);
        return true;
    }
    return add_to_file(buffer, bytes, len);
}

bool output_buffer_spill(struct output_buffer *buffer, const void *bytes, size_t len)
{
    return len > MEMORY_BYTES && add_to_file(buffer, bytes, len);
}

static size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

ssize_t output_buffer_take(struct output_buffer *buffer, void *out, size_t max)
{
    size_t len = min_size(max, buffer->memory.len - buffer->taken);
    if (len) {
        memcpy(out, buffer->memory.data + buffer->taken, len);
        buffer->taken += len;
        if (buffer->taken == buffer->memory.len) {
            buf_free(&buffer->memory);
            buffer->taken = 0;
        }
        return (ssize_t)len;
    }
    len = min_size(max, (size_t)(buffer->end - buffer->start));
    if (len == 0)
        return 0;
    ssize_t got = pread(buffer->file, out, len, buffer->start);
    if (got <= 0)
        return -1;
    buffer->start += got;
    if (buffer->start == buffer->end)
        buffer->start = buffer->end = 0;
    return got;
}

int64_t output_buffer_size(const struct output_buffer *buffer)
{
    return (int64_t)(buffer->memory.len - buffer->taken) + (buffer->end - buffer->start);
}

void output_buffer_free(struct output_buffer *buffer)
{
    if (buffer->file >= 0)
        close(buffer->file);
    buf_free(&buffer->memory);
    output_buffer_init(buffer, buffer->folder);
}
