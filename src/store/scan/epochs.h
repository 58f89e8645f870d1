/* The epochs as the database states them, with nothing judged yet. For src/store alone. */
#ifndef STORE_SCAN_EPOCHS_H
#define STORE_SCAN_EPOCHS_H

#include "ledger/checkpoint.h"
#include "store/db.h"

struct epoch {
    int64_t first_seq;
    int64_t end_seq; /* past its last record */
    char *note;
    struct checkpoint checkpoint; /* zeroed if the note is not a checkpoint of this epoch */
};

/* Oldest first. A zeroed struct has none. */
struct epochs {
    struct epoch *items;
    size_t count;
};

/* Call epochs_free in any case. */
MUST_CHECK bool epochs_read(struct db *db, struct epochs *out);

/* Puts a checkpoint that the caller trusts in place of its epoch, and drops any later ones. */
void epochs_end_with(struct epochs *epochs, const char *note);

/* The epoch that has this record, or NULL. */
const struct epoch *epochs_find(const struct epochs *epochs, int64_t seq);

/* The number of the newest record, or one less than the first that there will be. */
int64_t epochs_last_seq(const struct epochs *epochs);
int64_t epochs_record_count(const struct epochs *epochs);
void epochs_free(struct epochs *epochs);

#endif
