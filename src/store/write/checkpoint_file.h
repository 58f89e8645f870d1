/* The file in the data folder that holds the newest checkpoint. Internal to src/store. */
#ifndef STORE_WRITE_CHECKPOINT_FILE_H
#define STORE_WRITE_CHECKPOINT_FILE_H

#include <stdatomic.h>
#include <sys/types.h>

#include "util/buf.h"
#include "util/error.h"

struct checkpoint_file {
    char *path; /* NULL until it is opened */
    int fd;
    off_t len;              /* an upper bound on the file's length */
    atomic_bool is_current; /* no write or sync has failed since the last write that succeeded */
};

/*
 * Opens or creates the file, and reads it into `note`. Call checkpoint_file_close even on failure.
 */
MUST_CHECK bool checkpoint_file_open(struct checkpoint_file *file, const char *folder,
                                     struct buf *note, struct error *err);

/*
 * Does not sync, unless the file is not current: a power cut can only leave an older checkpoint,
 * which the ledger still extends. A failure is the problem "checkpoint", until a write succeeds.
 */
void checkpoint_file_write(struct checkpoint_file *file, const char *note);

/* Any thread may call this. A failure counts as that of a write. */
void checkpoint_file_sync(struct checkpoint_file *file);

void checkpoint_file_close(struct checkpoint_file *file);

#endif
