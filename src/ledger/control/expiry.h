/* The record of one batch of expiry. docs/reference/retention.md states its format. */
#ifndef LEDGER_CONTROL_EXPIRY_H
#define LEDGER_CONTROL_EXPIRY_H

#include "event/id_set.h"
#include "ledger/control/control.h"

enum {
    EXPIRY_DAYS_MIN = 7,
    EXPIRY_DAYS_MAX = 36500
};

/* The numbers from `first` to `last`, both included. */
struct range {
    int64_t first, last;
};

/* A zeroed struct names no record. */
struct expiry {
    int64_t days;
    char *origin;         /* of the epoch that the records are in */
    struct range *ranges; /* ascending */
    size_t range_count;
    struct id_set calls, incidents; /* that the records were in */
    struct id_set recordings;       /* the names of the files that go with them */
};

/* Adds a number that is above all that it has. */
void expiry_add(struct expiry *expiry, int64_t seq);
int64_t expiry_count(const struct expiry *expiry);
bool expiry_contains(const struct expiry *expiry, int64_t seq);

void expiry_write(const struct record_signer *author, const struct expiry *expiry,
                  struct group *group);

/* Fails, leaving nothing, for an entry that is no expiry. It does not judge the signature. */
MUST_CHECK bool expiry_read(const struct entry *entry, struct expiry *out);
void expiry_free(struct expiry *expiry);

#endif
