/* The file in the data folder that holds the newest checkpoint. For src/store alone. */
#ifndef STORE_WRITE_CHECKPOINT_FILE_H
#define STORE_WRITE_CHECKPOINT_FILE_H

#include <sys/types.h>

#include "util/buf.h"
#include "util/error.h"

struct saved {
    char *path; /* NULL until it is opened */
    int fd;
    off_t len;       /* it is no longer than this */
    bool is_current; /* the last write worked */
};

/* Opens or makes the file, and gives what it holds. saved_close in any case. */
MUST_CHECK bool saved_open(struct saved *saved, const char *folder, struct buf *note,
                           struct error *err);

/* Not synced: a checkpoint that a power cut leaves behind is older, and the ledger extends it. */
void saved_write(struct saved *saved, const char *note);

/* Any thread may call this. */
void saved_sync(const struct saved *saved);

void saved_close(struct saved *saved);

#endif
