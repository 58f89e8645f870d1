#include "store/write/checkpoint_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "ledger/checkpoint.h"
#include "store/data_folder.h"
#include "util/file.h"
#include "util/log.h"

bool checkpoint_file_open(struct checkpoint_file *saved, const char *folder, struct buf *note,
                          struct error *err)
{
    char *path = file_path(folder, FOLDER_CHECKPOINT);
    *saved = (struct checkpoint_file){.path = path, .fd = file_open_or_create(path, O_RDWR)};
    bool ok = (saved->fd >= 0 || FAIL(err, "cannot open %s: %s", path, strerror(errno))) &&
              file_sync_parent(path, err) && file_read(path, CHECKPOINT_MAX_BYTES, note, err);
    saved->len = (off_t)note->len;
    saved->is_current = true;
    return ok;
}

void checkpoint_file_write(struct checkpoint_file *saved, const char *note)
{
    off_t len = (off_t)strlen(note);
    bool ok = file_write_at(saved->fd, note, (size_t)len, 0) &&
              (saved->len <= len || ftruncate(saved->fd, len) == 0);
    saved->len = ok ? len : CHECKPOINT_MAX_BYTES;
    if (!ok && saved->is_current)
        log_error("cannot save the checkpoint in %s: %s", saved->path, strerror(errno));
    saved->is_current = ok;
}

void checkpoint_file_sync(const struct checkpoint_file *saved)
{
    fdatasync(saved->fd);
}

void checkpoint_file_close(struct checkpoint_file *saved)
{
    if (saved->path && saved->fd >= 0) {
        checkpoint_file_sync(saved);
        close(saved->fd);
    }
    free(saved->path);
    *saved = (struct checkpoint_file){0};
}
