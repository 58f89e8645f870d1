/* The records whose rows were derived by another version of the reader than this one. */
#ifndef STORE_SCAN_STALE_RANGES_H
#define STORE_SCAN_STALE_RANGES_H

#include "ledger/control/expiry.h"
#include "store/db.h"

struct stale_ranges {
    struct range *items; /* ascending */
    size_t count;
    bool is_unmigrated; /* the database is older than this program, so all of it is stale */
    bool is_format_1;   /* it is even older than reader versions */
};

/* Call stale_ranges_free in any case. */
MUST_CHECK bool stale_ranges_read(struct db *db, struct stale_ranges *out);
void stale_ranges_free(struct stale_ranges *stale);

int64_t stale_ranges_record_count(const struct stale_ranges *stale);

/* The longest run of numbers from `seq` on that are all stale, or all current. */
struct range stale_ranges_run_from(const struct stale_ranges *stale, int64_t seq, bool *is_stale);

#endif
