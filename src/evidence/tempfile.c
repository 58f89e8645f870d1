#include "evidence/tempfile.h"

#include <errno.h>
#include <string.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "util/file.h"

enum {
    BLOCK_BYTES = 128 << 10,
    SHORT_BYTES = 16 << 20,
    RESERVE_BYTES = 512 << 20
};

void tempfile_open(struct tempfile *scratch, const char *folder)
{
    *scratch = (struct tempfile){.folder = folder, .fd = file_open_nameless(folder)};
    scratch->failure = scratch->fd < 0 ? errno : 0;
}

void tempfile_close(struct tempfile *scratch)
{
    if (scratch->fd >= 0)
        close(scratch->fd);
    scratch->fd = -1;
    buf_free(&scratch->pending);
}

void tempfile_expect(struct tempfile *scratch, uint64_t len)
{
    struct statvfs disk;
    if (!scratch->failure && scratch->size + len > SHORT_BYTES &&
        fstatvfs(scratch->fd, &disk) == 0 &&
        (uint64_t)disk.f_bavail * disk.f_frsize < RESERVE_BYTES + len)
        scratch->failure = ENOSPC;
}

static void write_pending(struct tempfile *scratch)
{
    struct buf *pending = &scratch->pending;
    tempfile_expect(scratch, 0);
    if (!scratch->failure && !file_write_at(scratch->fd, pending->data, pending->len,
                                            (off_t)(scratch->size - pending->len)))
        scratch->failure = errno;
    buf_free(pending);
}

void tempfile_add(struct tempfile *scratch, const void *bytes, size_t len)
{
    buf_add(&scratch->pending, bytes, len);
    scratch->size += len;
    if (scratch->pending.len >= BLOCK_BYTES)
        write_pending(scratch);
}

void tempfile_take(struct tempfile *scratch, struct buf *bytes)
{
    tempfile_add(scratch, buf_text(bytes), bytes->len);
    buf_free(bytes);
}

bool tempfile_is_ok(const struct tempfile *scratch, struct error *err)
{
    return !scratch->failure || FAIL(err, "cannot write the export in %s: %s", scratch->folder,
                                     strerror(scratch->failure));
}

bool tempfile_flush(struct tempfile *scratch, struct error *err)
{
    write_pending(scratch);
    return tempfile_is_ok(scratch, err);
}
