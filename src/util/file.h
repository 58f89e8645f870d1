/* File helpers, including writes that survive a crash. Errors name the path. */
#ifndef UTIL_FILE_H
#define UTIL_FILE_H

#include <sys/types.h>

#include "util/buf.h"
#include "util/error.h"

NEVER_NULL char *file_path(const char *folder, const char *name); /* the caller frees */
bool file_exists(const char *path);

MUST_CHECK bool file_read(const char *path, size_t max_bytes, struct buf *out, struct error *err);

/*
 * Reads a small file, trimmed, for the caller to free. `*text` is NULL if it is missing or empty.
 */
bool file_read_short_text(const char *folder, const char *name, char **text, struct error *err);

/* Writes all the bytes at an offset, or fails with errno set. */
MUST_CHECK bool file_write_at(int fd, const void *bytes, size_t len, off_t offset);

/*
 * Returns a descriptor, or -1 with errno set. Does not follow a symlink. A new file has mode 0600.
 * If root creates it, it gets its folder's owner, so that a command under sudo does not lock the
 * service's account out.
 */
int file_open_or_create(const char *path, int flags);

/* Atomically and durably replaces a file. Its mode and owner are as for file_open_or_create. */
MUST_CHECK bool file_replace(const char *path, const void *bytes, size_t len, struct error *err);

/* Makes the creation, renaming or removal of `path` durable. */
MUST_CHECK bool file_sync_parent(const char *path, struct error *err);

/* Waits for an exclusive lock on a folder. Returns a descriptor, or -1. Closing it unlocks. */
int file_lock_folder(const char *path, struct error *err);

/* Creates a folder, mode 0700, and any missing parents. It may exist already. */
MUST_CHECK bool file_make_folder(const char *path, struct error *err);

/* Opens an unlinked temporary file. Returns -1, with errno set, on failure. */
int file_open_temporary(const char *folder);

#endif
