/* The file in the data folder that holds the newest checkpoint. Internal to src/store. */
#ifndef STORE_WRITE_CHECKPOINT_FILE_H
#define STORE_WRITE_CHECKPOINT_FILE_H

#include <sys/types.h>

#include "util/buf.h"
#include "util/error.h"

struct checkpoint_file {
    char *path; /* NULL until it is opened */
    int fd;
    off_t len;       /* an upper bound on the file's length */
    bool is_current; /* the last write succeeded */
};

/*
 * Opens or creates the file, and reads it into `note`. Call checkpoint_file_close even on failure.
 */
MUST_CHECK bool checkpoint_file_open(struct checkpoint_file *file, const char *folder,
                                     struct buf *note, struct error *err);

/* Does not sync: a power cut can only leave an older checkpoint, which the ledger still extends. */
void checkpoint_file_write(struct checkpoint_file *file, const char *note);

/* Any thread may call this. */
void checkpoint_file_sync(const struct checkpoint_file *file);

void checkpoint_file_close(struct checkpoint_file *file);

#endif
