/* Reads records in the order of their numbers, whichever node stored them. For one thread. */
#ifndef STORE_QUERY_TAIL_H
#define STORE_QUERY_TAIL_H

#include "event/event.h"
#include "store/users/users.h"

struct tail;

/* What the log as a whole says about a fire alarm. */
struct alarm_facts {
    const char *log_id; /* of the alarm; NULL for a record that is neither of the two below */
    bool is_update;     /* this record is not the alarm, but takes back its positive Acknowledge */
    bool is_live;
    const char *repeats; /* the log id of the first alarm of the same incident, or NULL */
    const char *answer;  /* "accepted", "refused", "undelivered", or NULL for none */
};

struct tail_record {
    int64_t seq;
    const struct entry *entry; /* NULL if it cannot be read */
    const char *log_id;
    const char *fault;      /* why it cannot be read */
    const char *expired_by; /* the log id of the expiry, if that is why */
    struct alarm_facts alarm;
};

typedef void tail_sink(void *arg, const struct tail_record *record);

NEVER_NULL struct tail *tail_new(const char *conninfo);
void tail_free(struct tail *follower);

/* The number of the newest record. No record with a lower number is still to come. */
MUST_CHECK bool tail_head(struct tail *follower, int64_t *head, struct error *err);

/*
 * Gives some of the records after `*cursor`, up to `head`, and moves the cursor past them. Those
 * outside the user's agencies are passed over.
 */
MUST_CHECK bool tail_read(struct tail *follower, const struct user *user, int64_t *cursor,
                          int64_t head, bool live_alarms_only, tail_sink *sink, void *arg);

#endif
