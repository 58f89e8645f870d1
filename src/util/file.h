/* Files that must survive a crash. Errors name the path. */
#ifndef UTIL_FILE_H
#define UTIL_FILE_H

#include <sys/types.h>

#include "util/buf.h"
#include "util/error.h"

NEVER_NULL char *file_path(const char *folder, const char *name); /* the caller frees */
bool file_exists(const char *path);

MUST_CHECK bool file_read(const char *path, size_t max_bytes, struct buf *out, struct error *err);

/* A short text with no spaces around it, for the caller to free; NULL if it is missing or empty. */
bool file_read_short_text(const char *folder, const char *name, char **text, struct error *err);

/* Writes all the bytes at an offset, or fails with errno set. */
MUST_CHECK bool file_write_at(int fd, const void *bytes, size_t len, off_t offset);

/*
 * Gives a descriptor, or -1 with errno set. It follows no link. A new file has mode 0600. If root
 * makes it, it goes to its folder's owner, so that a command under sudo does not lock the service's
 * account out.
 */
int file_open_or_create(const char *path, int flags);

/* Makes a new file likewise, in place of any old one. After a crash it is wholly old or wholly new.
 */
MUST_CHECK bool file_replace(const char *path, const void *bytes, size_t len, struct error *err);

/* Makes the creation, renaming or removal of `path` durable. */
MUST_CHECK bool file_sync_parent(const char *path, struct error *err);

/* Waits for the only lock on a folder. Gives a descriptor, whose closing unlocks it, or -1. */
int file_lock_folder(const char *path, struct error *err);

/* Makes a folder, mode 0700, and any missing parents. It may exist already. */
MUST_CHECK bool file_make_folder(const char *path, struct error *err);

/* Opens a new file that goes when it is closed. Gives -1, with errno set, on failure. */
int file_open_temporary(const char *folder);

#endif
