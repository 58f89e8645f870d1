#include "util/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/text.h"

enum {
    SHORT_TEXT_MAX_BYTES = 16 << 10
};

char *file_path(const char *folder, const char *name)
{
    return mem_format("%s/%s", folder, name);
}

bool file_exists(const char *path)
{
    /* An inaccessible file must not count as missing, or the caller would create it again. */
    return access(path, F_OK) == 0 || errno != ENOENT;
}

bool file_read(const char *path, size_t max_bytes, struct buf *out, struct error *err)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return FAIL(err, "cannot read %s: %s", path, strerror(errno));
    char chunk[16384];
    ssize_t got = 0;
    size_t total = 0;
    while (total <= max_bytes && (got = read(fd, chunk, sizeof chunk)) > 0) {
        buf_add(out, chunk, (size_t)got);
        total += (size_t)got;
    }
    if (got < 0)
        error_set(err, "cannot read %s: %s", path, strerror(errno));
    else if (got > 0)
        error_set(err, "%s is larger than the limit of %zu bytes", path, max_bytes);
    close(fd);
    return got == 0;
}

bool file_read_short_text(const char *folder, const char *name, char **text, struct error *err)
{
    char *path = file_path(folder, name);
    struct buf bytes = {0};
    bool ok = !file_exists(path) || file_read(path, SHORT_TEXT_MAX_BYTES, &bytes, err);
    *text = ok && bytes.len ? text_trim(buf_take(&bytes)) : NULL;
    buf_free(&bytes);
    free(path);
    return ok;
}

bool file_write_at(int fd, const void *bytes, size_t len, off_t offset)
{
    for (size_t done = 0; done < len;) {
        ssize_t wrote = pwrite(fd, (const char *)bytes + done, len - done, offset + (off_t)done);
        if (wrote < 0)
            return false;
        done += (size_t)wrote;
    }
    return true;
}

bool file_sync_parent(const char *path, struct error *err)
{
    char *copy = mem_copy(path);
    int fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool ok = fd >= 0 && fsync(fd) == 0;
    if (!ok)
        error_set(err, "cannot sync the folder of %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
    free(copy);
    return ok;
}

static bool chown_to_folder_owner(int fd, const char *path)
{
    struct stat folder;
    char *copy = mem_copy(path);
    bool ok = stat(dirname(copy), &folder) == 0 &&
              (folder.st_uid == 0 || fchown(fd, folder.st_uid, folder.st_gid) == 0);
    free(copy);
    return ok;
}

/* Only a new file is chowned, so a link cannot trick root into chowning another file. */
static int create(const char *path, int flags)
{
    int fd = open(path, flags | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0 || geteuid() != 0 || chown_to_folder_owner(fd, path))
        return fd;
    int cause = errno;
    close(fd);
    unlink(path);
    errno = cause;
    return -1;
}

int file_open_or_create(const char *path, int flags)
{
    int fd = create(path, flags);
    return fd < 0 && errno == EEXIST ? open(path, flags | O_NOFOLLOW | O_CLOEXEC) : fd;
}

bool file_replace(const char *path, const void *bytes, size_t len, struct error *err)
{
    char *temp_path = mem_format("%s.new", path);
    unlink(temp_path); /* one that is there already would keep its mode and owner */
    int fd = create(temp_path, O_WRONLY);
    bool ok = fd >= 0 && file_write_at(fd, bytes, len, 0) && fsync(fd) == 0 &&
              rename(temp_path, path) == 0;
    if (!ok) {
        error_set(err, "cannot write %s: %s", path, strerror(errno));
        unlink(temp_path);
    }
    if (fd >= 0)
        close(fd);
    free(temp_path);
    return ok && file_sync_parent(path, err);
}

static bool make_one_folder(const char *path, mode_t mode, struct error *err)
{
    struct stat status;
    if (stat(path, &status) == 0)
        return S_ISDIR(status.st_mode) || FAIL(err, "%s is not a folder", path);
    if (mkdir(path, mode) != 0 && errno != EEXIST)
        return FAIL(err, "cannot make the folder %s: %s", path, strerror(errno));
    return file_sync_parent(path, err);
}

bool file_make_folder(const char *path, struct error *err)
{
    bool ok = true;
    for (const char *slash = path; ok && *slash && (slash = strchr(slash + 1, '/'));) {
        if (!slash[strspn(slash, "/")])
            break;
        char *parent = mem_copy_n(path, (size_t)(slash - path));
        ok = make_one_folder(parent, 0755, err);
        free(parent);
    }
    return ok && make_one_folder(path, 0700, err);
}

int file_lock_folder(const char *path, struct error *err)
{
    int lock = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (lock >= 0 && flock(lock, LOCK_EX) == 0)
        return lock;
    error_set(err, "cannot lock %s: %s", path, strerror(errno));
    if (lock >= 0)
        close(lock);
    return -1;
}

int file_open_temporary(const char *folder)
{
    char *path = file_path(folder, "reply-XXXXXX");
    int file = mkostemp(path, O_CLOEXEC);
    if (file >= 0)
        unlink(path);
    free(path);
    return file;
}
