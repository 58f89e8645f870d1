/* Lets libzip read or write a byte range of an open file. */
#ifndef EVIDENCE_LIBZIP_SOURCE_H
#define EVIDENCE_LIBZIP_SOURCE_H

#include <stdbool.h>
#include <zip.h>

#include "util/mem.h"

struct zip_io {
    int fd;
    uint64_t start, size;
    bool is_output;  /* it starts empty, and writing makes it grow */
    uint64_t budget; /* of bytes to read; past it, reading fails with EFBIG */

    uint64_t at;
    zip_error_t error;
};

/* `io` must outlive the source. */
NEVER_NULL zip_source_t *zip_io_source(struct zip_io *io);

/* Opens the range as an archive. On failure, returns NULL with the cause in io->error. */
zip_t *zip_io_open_zip(struct zip_io *io, int flags);

#endif
