/* What the log says of each CFATS operator's links. It is the same on every node. */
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

typedef void cfats_status_sink(void *arg, const struct cfats_link_status *facts);

/* By operator, newest first. This is no content, so no record is made. QUERY_DONE or
 * QUERY_UNAVAILABLE. */
enum query_result cfats_status_list(struct db *db, const struct viewer *viewer,
                                    cfats_status_sink *sink, void *arg, struct error *err);

#endif
