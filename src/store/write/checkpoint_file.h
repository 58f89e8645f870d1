/* The file in the data folder that holds the newest checkpoint. For src/store alone. */
#ifndef STORE_WRITE_CHECKPOINT_FILE_H
#define STORE_WRITE_CHECKPOINT_FILE_H

#include <sys/types.h>

#include "util/buf.h"
#include "util/error.h"

struct checkpoint_file {
    char *path; /* NULL until it is opened */
    int fd;
    off_t len;       /* it is no longer than this */
    bool is_current; /* the last write worked */
};

/* Opens or makes the file, and gives what it holds. checkpoint_file_close in any case. */
MUST_CHECK bool checkpoint_file_open(struct checkpoint_file *saved, const char *folder,
                                     struct buf *note, struct error *err);

/* Not synced: a checkpoint that a power cut leaves behind is older, and the ledger extends it. */
void checkpoint_file_write(struct checkpoint_file *saved, const char *note);

/* Any thread may call this. */
void checkpoint_file_sync(const struct checkpoint_file *saved);

void checkpoint_file_close(struct checkpoint_file *saved);

#endif
