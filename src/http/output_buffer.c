#include "http/output_buffer.h"

#include <string.h>
#include <unistd.h>

#include "util/file.h"

enum {
    MEMORY_BYTES = 256 << 10
};

void output_buffer_init(struct output_buffer *backlog, const char *folder)
{
    *backlog = (struct output_buffer){.folder = folder, .file = -1};
}

static bool add_to_file(struct output_buffer *backlog, const void *bytes, size_t len)
{
    if (backlog->file < 0)
        backlog->file = file_open_nameless(backlog->folder);
    if (backlog->file < 0 || !file_write_at(backlog->file, bytes, len, backlog->end))
        return false;
    backlog->end += (off_t)len;
    return true;
}

bool output_buffer_add(struct output_buffer *backlog, const void *bytes, size_t len)
{
    if (backlog->start == backlog->end && backlog->memory.len + len <= MEMORY_BYTES) {
        buf_add(&backlog->memory, bytes, len);
        return true;
    }
    return add_to_file(backlog, bytes, len);
}

bool output_buffer_spill(struct output_buffer *backlog, const void *bytes, size_t len)
{
    return len > MEMORY_BYTES && add_to_file(backlog, bytes, len);
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

ssize_t output_buffer_take(struct output_buffer *backlog, void *out, size_t max)
{
    size_t len = smaller(max, backlog->memory.len - backlog->taken);
    if (len) {
        memcpy(out, backlog->memory.data + backlog->taken, len);
        backlog->taken += len;
        if (backlog->taken == backlog->memory.len) {
            buf_free(&backlog->memory);
            backlog->taken = 0;
        }
        return (ssize_t)len;
    }
    len = smaller(max, (size_t)(backlog->end - backlog->start));
    if (len == 0)
        return 0;
    ssize_t got = pread(backlog->file, out, len, backlog->start);
    if (got <= 0)
        return -1;
    backlog->start += got;
    if (backlog->start == backlog->end)
        backlog->start = backlog->end = 0;
    return got;
}

int64_t output_buffer_size(const struct output_buffer *backlog)
{
    return (int64_t)(backlog->memory.len - backlog->taken) + (backlog->end - backlog->start);
}

void output_buffer_free(struct output_buffer *backlog)
{
    if (backlog->file >= 0)
        close(backlog->file);
    buf_free(&backlog->memory);
    output_buffer_init(backlog, backlog->folder);
}
