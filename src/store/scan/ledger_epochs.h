/* Loads the log's epochs from the database, without verifying them. For src/store alone. */
#ifndef STORE_SCAN_LEDGER_EPOCHS_H
#define STORE_SCAN_LEDGER_EPOCHS_H

#include "ledger/checkpoint.h"
#include "store/db.h"

struct epoch {
    int64_t first_seq;
    int64_t end_seq; /* one past its last record */
    char *note;
    struct checkpoint checkpoint; /* zeroed if the note is not a checkpoint of this epoch */
};

/* Oldest first. A zeroed struct is empty. */
struct epochs {
    struct epoch *items;
    size_t count;
};

/* Call epochs_free even on failure. */
MUST_CHECK bool epochs_read(struct db *db, struct epochs *out);

/* Replaces an epoch's checkpoint with one that the caller trusts, and drops any later epochs. */
void epochs_end_with(struct epochs *epochs, const char *note);

/* Returns the epoch that contains this record, or NULL. */
const struct epoch *epochs_find(const struct epochs *epochs, int64_t seq);

/* Returns the number of the newest record; for an empty epoch, one less than its first_seq. */
int64_t epochs_last_seq(const struct epochs *epochs);
int64_t epochs_record_count(const struct epochs *epochs);
void epochs_free(struct epochs *epochs);

#endif
