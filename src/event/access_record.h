/* Access records, which the logger writes for reads. See docs/reference/access.md. */
#ifndef EVENT_ACCESS_RECORD_H
#define EVENT_ACCESS_RECORD_H

#include "event/event.h"

/* What was read. Any string may be NULL. */
struct access_record {
    const char *log_id;
    const char *call_id;
    const char *incident_id;
    const char *terms; /* for a read that names no id */
    const char *more;  /* further details of these kinds, for a read of many records */

    bool is_cfats_period;    /* of the CFATS link, from `start` to `end` */
    const char *operator_id; /* NULL for every connection */
    int64_t start, end;
};

/* Adds the details that identify what was read. */
void access_record_write(struct buf *details, struct access_record access);

/* Whether the event is an access record. */
bool access_record_is(const struct event *event);

#endif
