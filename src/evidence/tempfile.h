/* An unnamed temporary file for output too long for memory. After a failure it ignores writes. */
#ifndef EVIDENCE_TEMPFILE_H
#define EVIDENCE_TEMPFILE_H

#include "util/buf.h"
#include "util/error.h"

struct tempfile {
    const char *folder;
    int fd;
    uint64_t size; /* including `pending` */
    struct buf pending;
    int failure; /* an errno, or 0 */
};

void tempfile_open(struct tempfile *file, const char *folder); /* the folder must outlive it */
void tempfile_close(struct tempfile *file);

/* Writing a long file fails before the disk is full, since the database may be on the same disk. */
void tempfile_add(struct tempfile *file, const void *bytes, size_t len);
void tempfile_take(struct tempfile *file, struct buf *bytes); /* adds them, and frees them */

/* Applies the same check, for a caller that will write up to `len` bytes to `fd` itself. */
void tempfile_expect(struct tempfile *file, uint64_t len);

/* Whether nothing has failed so far. */
MUST_CHECK bool tempfile_is_ok(const struct tempfile *file, struct error *err);

/* Afterwards the whole of it can be read from `fd`. */
MUST_CHECK bool tempfile_flush(struct tempfile *file, struct error *err);

#endif
