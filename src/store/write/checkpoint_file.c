#include "store/write/checkpoint_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "ledger/checkpoint.h"
#include "store/data_folder.h"
#include "util/file.h"
#include "util/log.h"

bool checkpoint_file_open(struct checkpoint_file *file, const char *folder, struct buf *note,
                          struct error *err)
{
    char *path = file_path(folder, FOLDER_CHECKPOINT);
    *file = (struct checkpoint_file){.path = path, .fd = file_open_or_create(path, O_RDWR)};
    bool ok = (file->fd >= 0 || FAIL(err, "cannot open %s: %s", path, strerror(errno))) &&
              file_sync_parent(path, err) && file_read(path, CHECKPOINT_MAX_BYTES, note, err);
    file->len = (off_t)note->len;
    file->is_current = true;
    return ok;
}

void checkpoint_file_write(struct checkpoint_file *file, const char *note)
{
    off_t len = (off_t)strlen(note);
    bool ok = file_write_at(file->fd, note, (size_t)len, 0) &&
              (file->len <= len || ftruncate(file->fd, len) == 0);
    file->len = ok ? len : CHECKPOINT_MAX_BYTES;
    if (!ok && file->is_current)
        log_error("cannot save the checkpoint in %s: %s", file->path, strerror(errno));
    file->is_current = ok;
}

void checkpoint_file_sync(const struct checkpoint_file *file)
{
    fdatasync(file->fd);
}

void checkpoint_file_close(struct checkpoint_file *file)
{
    if (file->path && file->fd >= 0) {
        checkpoint_file_sync(file);
        close(file->fd);
    }
    free(file->path);
    *file = (struct checkpoint_file){0};
}
