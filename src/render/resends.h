/*
 * Recognises a resend: a record with the same bytes as an earlier one from the same sender. Both
 * have the same event time, so in a list by time only the records of one instant need comparing,
 * however late the resend arrived.
 */
#ifndef RENDER_RESENDS_H
#define RENDER_RESENDS_H

#include "event/event.h"
#include "util/hash.h"

enum {
    RESENDS_RECORDS_MAX = 4096 /* of one instant; then the earlier ones are forgotten */
};

/* A record that is not a resend. */
struct original {
    struct hash digest;
    char *log_id;
};

/* A zeroed struct has seen no record. */
struct resends {
    int64_t instant;
    struct original *originals;
    size_t count;
};

/* A digest of the sender and the unwrapped bytes, which a resend shares with its original. */
struct hash resends_digest(const struct record *record);

/*
 * Give it entries in order of event time. Returns the original if this is a resend, and otherwise
 * NULL. The original is valid until the next call.
 */
const struct original *resends_add(struct resends *resends, const struct entry *entry);

void resends_free(struct resends *resends); /* leaves it empty, and ready for use */

#endif
