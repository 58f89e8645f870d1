/* The outcome of an attempt to store records. */
#ifndef STORE_WRITE_RESULT_H
#define STORE_WRITE_RESULT_H

enum write_result {
    WRITE_STORED,      /* committed, with synchronous_commit on */
    WRITE_UNAVAILABLE, /* not stored: the database is away or cannot write */
    WRITE_UNKNOWN,  /* the commit went unanswered, so it may be stored; submitting again is safe */
    WRITE_FULL,     /* not stored: too much is waiting */
    WRITE_REJECTED, /* not stored: the database will never take this group */
};

#endif
