/* A nameless file for what is too long to keep in memory. After one failure it takes no more. */
#ifndef EVIDENCE_TEMPFILE_H
#define EVIDENCE_TEMPFILE_H

#include "util/buf.h"
#include "util/error.h"

struct scratch {
    const char *folder;
    int fd;
    uint64_t size; /* with what is pending */
    struct buf pending;
    int failure; /* an errno, or 0 */
};

void scratch_open(struct scratch *scratch, const char *folder); /* the folder must outlive it */
void scratch_close(struct scratch *scratch);

/* A long file fails before the disk is full, since the database may be on the same one. */
void scratch_add(struct scratch *scratch, const void *bytes, size_t len);
void scratch_take(struct scratch *scratch, struct buf *bytes); /* adds them, and frees them */

/* Fails it by the same rule, for a caller that will write up to `len` bytes to `fd` itself. */
void scratch_expect(struct scratch *scratch, uint64_t len);

/* Whether nothing has failed so far. */
MUST_CHECK bool scratch_is_well(const struct scratch *scratch, struct error *err);

/* Afterwards the whole of it can be read from `fd`. */
MUST_CHECK bool scratch_flush(struct scratch *scratch, struct error *err);

#endif
