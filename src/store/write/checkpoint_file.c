#include "store/write/checkpoint_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "ledger/checkpoint.h"
#include "store/data_folder.h"
#include "util/file.h"
#include "util/log.h"
#include "util/problems.h"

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

static void report_failure(struct checkpoint_file *file)
{
    const char *cause = strerror(errno);
    problems_set("checkpoint", "The newest checkpoint cannot be saved in the data folder: %s.",
                 cause);
    if (atomic_exchange(&file->is_current, false))
        log_error("cannot save the checkpoint in %s: %s", file->path, cause);
}

/* After a failed sync the kernel may drop the data, so only a new write and sync prove anything. */
void checkpoint_file_write(struct checkpoint_file *file, const char *note)
{
    off_t len = (off_t)strlen(note);
    bool was_current = file->is_current;
    bool ok = file_write_at(file->fd, note, (size_t)len, 0) &&
              (file->len <= len || ftruncate(file->fd, len) == 0) &&
              (was_current || fdatasync(file->fd) == 0);
    file->len = ok ? len : CHECKPOINT_MAX_BYTES;
    if (!ok) {
        report_failure(file);
    } else if (!was_current) {
        problems_clear("checkpoint");
        file->is_current = true;
        log_info("the checkpoint is saved again");
    }
}

void checkpoint_file_sync(struct checkpoint_file *file)
{
    if (fdatasync(file->fd) != 0)
        report_failure(file);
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
