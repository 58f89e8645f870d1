/* The record of each read of content. docs/reference/access.md says what one holds. */
#ifndef STORE_QUERY_ACCESS_LOG_H
#define STORE_QUERY_ACCESS_LOG_H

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
    const struct access_logger *audit;
    const struct user *user;
    const char *peer;
    const char *means; /* the operation or the route */
};

/* What is read. Any member may be NULL. */
struct access_record {
    const char *log_id;
    const char *call_id;
    const char *incident_id;
    const char *terms; /* for what has no id */
    const char *more;  /* further details of these kinds, for a read of many records */

    bool is_trail;           /* of the CFATS link, from `start` to `end` */
    const char *operator_id; /* NULL for every connection */
    int64_t start, end;
};

/* No content may leave unless `done` gets WRITE_STORED. */
void access_log_submit(const struct viewer *viewer, struct access_record reading, write_done *done,
                       void *arg);

/* The same, for a thread that may wait. */
MUST_CHECK bool access_log_commit(const struct viewer *viewer, struct access_record reading,
                                  struct error *err);

/* Whether the event is such a record. */
bool access_record_is(const struct event *event);

#endif
