/* The outcome of an attempt to store records. */
#ifndef STORE_WRITE_RESULT_H
#define STORE_WRITE_RESULT_H

enum write_result {
    WRITE_STORED,      /* committed, with synchronous_commit on */
    WRITE_UNAVAILABLE, /* not stored: the database is down or cannot write */
    WRITE_UNKNOWN,     /* may be stored: the commit went unanswered; a retry is safe */
    WRITE_FULL,        /* not stored: the queue is full */
    WRITE_REJECTED,    /* not stored: the database will never accept this group */
};

/*
 * Called exactly once for each group: on one of the writer's threads, or from within writer_submit.
 * It must not block. `why` is NULL for WRITE_STORED, and lasts only as long as the call.
 */
typedef void write_done(void *arg, enum write_result result, const char *why);

#endif
