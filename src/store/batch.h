/* The records that one commit will expire. For src/store alone. */
#ifndef STORE_BATCH_H
#define STORE_BATCH_H

#include "store/survey.h"

enum {
    BATCH_RECORDS_MAX = 256
};

struct batch {
    int64_t cutoff;       /* what arrived before this is old enough */
    struct range numbers; /* that were looked at */
    const struct epoch *epoch;
    struct candidate *items;
    size_t count;
    int64_t oldest_kept; /* the first arrival among those that stay for now, or INT64_MAX */
};

/* Looks at the first records of `wanted`. The survey must be current. batch_free in any case. */
MUST_CHECK bool batch_choose(struct survey *survey, struct range wanted, int64_t cutoff,
                             struct batch *out);

/* Adds the record of the expiry. The survey must not have been aimed again. */
void batch_write(const struct batch *batch, const struct author *author, int64_t days,
                 struct group *group);

bool batch_is_held(const struct batch *batch, const struct holdings *holdings);

/* Deletes the content and the derived rows. `is_whole` is false if some content was gone. */
MUST_CHECK bool batch_delete(const struct batch *batch, struct db *db, bool *is_whole);
void batch_free(struct batch *batch);

#endif
