/* A nameless file for what is too long to keep in memory. After one failure it takes no more. */
#ifndef EVIDENCE_TEMPFILE_H
#define EVIDENCE_TEMPFILE_H

#include "util/buf.h"
#include "util/error.h"

struct tempfile {
    const char *folder;
    int fd;
    uint64_t size; /* with what is pending */
    struct buf pending;
    int failure; /* an errno, or 0 */
};

void tempfile_open(struct tempfile *scratch, const char *folder); /* the folder must outlive it */
void tempfile_close(struct tempfile *scratch);

/* A long file fails before the disk is full, since the database may be on the same one. */
void tempfile_add(struct tempfile *scratch, const void *bytes, size_t len);
void tempfile_take(struct tempfile *scratch, struct buf *bytes); /* adds them, and frees them */

/* Fails it by the same rule, for a caller that will write up to `len` bytes to `fd` itself. */
void tempfile_expect(struct tempfile *scratch, uint64_t len);

/* Whether nothing has failed so far. */
MUST_CHECK bool tempfile_is_ok(const struct tempfile *scratch, struct error *err);

/* Afterwards the whole of it can be read from `fd`. */
MUST_CHECK bool tempfile_flush(struct tempfile *scratch, struct error *err);

#endif
