/* Commits an access record before any content is returned to a reader. */
#ifndef STORE_QUERY_ACCESS_LOG_H
#define STORE_QUERY_ACCESS_LOG_H

#include "event/access_record.h"
#include "ledger/record_signer.h"
#include "store/users/users.h"
#include "store/write/writer.h"

/* What it takes to put something on record. */
struct access_logger {
    const struct record_signer *author;
    struct writer *writer;
};

/* Who is asking, and how. */
struct viewer {
    const struct access_logger *access_logger;
    const struct user *user;
    const char *peer;
    const char *operation; /* the operation or the route */
};

/* No content may leave unless `done` gets WRITE_STORED. */
void access_log_submit(const struct viewer *viewer, struct access_record reading, write_done *done,
                       void *arg);

/* The same, for a thread that may wait. */
MUST_CHECK bool access_log_commit(const struct viewer *viewer, struct access_record reading,
                                  struct error *err);

#endif
