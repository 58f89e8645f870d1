/* The status of each CFATS operator's connections, from the log. It is the same on every node. */
#ifndef STORE_QUERY_CFATS_STATUS_H
#define STORE_QUERY_CFATS_STATUS_H

#include "store/query/query.h"

/* An operator's newest connection, or one that has not ended. Times are 0 for never. */
struct cfats_link_status {
    const char *operator_id;
    const char *listener;
    const char *call_id;
    int64_t opened, last_record, ended;
    int64_t last_alive, last_alarm; /* the operator's, on any connection */
};

typedef void cfats_status_sink(void *arg, const struct cfats_link_status *status);

/*
 * Lists connections by operator, newest first. They are not content, so no access record is
 * written. Returns QUERY_DONE or QUERY_UNAVAILABLE.
 */
enum query_result cfats_status_list(struct db *db, const struct viewer *viewer,
                                    cfats_status_sink *sink, void *arg, struct error *err);

#endif
