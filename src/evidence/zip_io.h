/* A stretch of an open file, as libzip reads or writes it. */
#ifndef EVIDENCE_ZIP_IO_H
#define EVIDENCE_ZIP_IO_H

#include <stdbool.h>
#include <zip.h>

#include "util/mem.h"

struct slice {
    int fd;
    uint64_t start, size;
    bool is_output;  /* it starts empty, and writing makes it grow */
    uint64_t budget; /* of bytes to read; past it, reading fails with EFBIG */

    uint64_t at;
    zip_error_t error;
};

/* The slice must outlive the source. */
NEVER_NULL zip_source_t *slice_source(struct slice *slice);

/* Opens the slice as an archive. Gives NULL, with the cause in slice->error, on failure. */
zip_t *slice_open_zip(struct slice *slice, int flags);

#endif
