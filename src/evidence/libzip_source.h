/* Lets libzip read or write a byte range of an open file. */
#ifndef EVIDENCE_LIBZIP_SOURCE_H
#define EVIDENCE_LIBZIP_SOURCE_H

#include <stdbool.h>
#include <zip.h>

#include "util/mem.h"

struct libzip_source {
    int fd;
    uint64_t start, size;
    bool is_output;  /* it starts empty, and writing makes it grow */
    uint64_t budget; /* of bytes to read; past it, reading fails with EFBIG */

    uint64_t at;
    zip_error_t error;
};

/* `io` must outlive the source. */
NEVER_NULL zip_source_t *libzip_source_new(struct libzip_source *io);

/* Opens the range as an archive. On failure, returns NULL with the cause in io->error. */
zip_t *libzip_source_open_zip(struct libzip_source *io, int flags);

#endif
