#include "evidence/tempfile.h"

#include <errno.h>
#include <string.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "util/file.h"

enum {
    BLOCK_BYTES = 128 << 10,
    UNCHECKED_BYTES = 16 << 20,
    RESERVE_BYTES = 512 << 20
};

void tempfile_open(struct tempfile *file, const char *folder)
{
    *file = (struct tempfile){.folder = folder, .fd = file_open_temporary(folder)};
    file->failure = file->fd < 0 ? errno : 0;
}

void tempfile_close(struct tempfile *file)
{
    if (file->fd >= 0)
        close(file->fd);
    file->fd = -1;
    buf_free(&file->pending);
}

void tempfile_expect(struct tempfile *file, uint64_t len)
{
    struct statvfs disk;
    if (!file->failure && file->size + len > UNCHECKED_BYTES && fstatvfs(file->fd, &disk) == 0 &&
        (uint64_t)disk.f_bavail * disk.f_frsize < RESERVE_BYTES + len)
        file->failure = ENOSPC;
}

static void write_pending(struct tempfile *file)
{
    struct buf *pending = &file->pending;
    tempfile_expect(file, 0);
    if (!file->failure &&
        !file_write_at(file->fd, pending->data, pending->len, (off_t)(file->size - pending->len)))
        file->failure = errno;
    buf_free(pending);
}

void tempfile_add(struct tempfile *file, const void *bytes, size_t len)
{
    buf_add(&file->pending, bytes, len);
    file->size += len;
    if (file->pending.len >= BLOCK_BYTES)
        write_pending(file);
}

void tempfile_take(struct tempfile *file, struct buf *bytes)
{
    tempfile_add(file, buf_text(bytes), bytes->len);
    buf_free(bytes);
}

bool tempfile_is_ok(const struct tempfile *file, struct error *err)
{
    return !file->failure ||
           FAIL(err, "cannot write the export in %s: %s", file->folder, strerror(file->failure));
}

bool tempfile_flush(struct tempfile *file, struct error *err)
{
    write_pending(file);
    return tempfile_is_ok(file, err);
}
