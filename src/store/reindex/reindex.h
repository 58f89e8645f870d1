/*
 * Repairs the schema, and rebuilds all derived rows from the stored records. A service may be
 * writing meanwhile.
 */
#ifndef STORE_REINDEX_REINDEX_H
#define STORE_REINDEX_REINDEX_H

#include "store/scan/findings.h"
#include "store/scan/progress.h"

struct reindex_result {
    int64_t count;
    struct findings repaired; /* the differences that the schema had */
    struct findings unread;   /* these keep their rows, so that queries still report them */
};

/* Fails only if the database or the repair does. `out` must start zeroed. */
MUST_CHECK bool reindex_log(const char *conninfo, progress_sink *progress,
                            struct reindex_result *out, struct error *err);

#endif
