/* The records that one commit will expire. For src/store alone. */
#ifndef STORE_RETENTION_EXPIRY_BATCH_H
#define STORE_RETENTION_EXPIRY_BATCH_H

#include "store/retention/scan.h"

enum {
    CULL_RECORDS_MAX = 256
};

struct cull {
    int64_t cutoff;       /* what arrived before this is old enough */
    struct range numbers; /* that were looked at */
    const struct epoch *epoch;
    struct candidate *items;
    size_t count;
    int64_t oldest_kept; /* the first arrival among those that stay for now, or INT64_MAX */
};

/* Looks at the first records of `wanted`. The survey must be current. cull_free in any case. */
MUST_CHECK bool cull_choose(struct survey *survey, struct range wanted, int64_t cutoff,
                            struct cull *out);

/* Adds the record of the expiry. The survey must not have been aimed again. */
void cull_write(const struct cull *cull, const struct author *author, int64_t days,
                struct group *group);

bool cull_is_held(const struct cull *cull, const struct holdings *holdings);

/* Deletes the content and the derived rows. `is_whole` is false if some content was gone. */
MUST_CHECK bool cull_delete(const struct cull *cull, struct db *db, bool *is_whole);
void cull_free(struct cull *cull);

#endif
