/* The records that one commit will expire. For src/store alone. */
#ifndef STORE_RETENTION_EXPIRY_BATCH_H
#define STORE_RETENTION_EXPIRY_BATCH_H

#include "store/retention/scan.h"

enum {
    EXPIRY_BATCH_RECORDS_MAX = 256
};

struct expiry_batch {
    int64_t cutoff;       /* what arrived before this is old enough */
    struct range numbers; /* that were looked at */
    const struct epoch *epoch;
    struct candidate *items;
    size_t count;
    int64_t oldest_kept; /* the first arrival among those that stay for now, or INT64_MAX */
};

/* Looks at the first records of `wanted`. The survey must be current. expiry_batch_free in any
 * case. */
MUST_CHECK bool expiry_batch_choose(struct retention_scan *survey, struct range wanted,
                                    int64_t cutoff, struct expiry_batch *out);

/* Adds the record of the expiry. The survey must not have been aimed again. */
void expiry_batch_write(const struct expiry_batch *cull, const struct record_signer *author,
                        int64_t days, struct group *group);

bool expiry_batch_is_held(const struct expiry_batch *cull, const struct hold_scope *holdings);

/* Deletes the content and the derived rows. `is_whole` is false if some content was gone. */
MUST_CHECK bool expiry_batch_delete(const struct expiry_batch *cull, struct db *db, bool *is_whole);
void expiry_batch_free(struct expiry_batch *cull);

#endif
