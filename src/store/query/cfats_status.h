/* What the log says of each CFATS operator's links. It is the same on every node. */
#ifndef STORE_QUERY_CFATS_STATUS_H
#define STORE_QUERY_CFATS_STATUS_H

#include "store/query/query.h"

/* An operator's newest connection, or one that has not ended. Times are 0 for never. */
struct link_facts {
    const char *operator_id;
    const char *listener;
    const char *call_id;
    int64_t opened, last_record, ended;
    int64_t last_alive, last_alarm; /* the operator's, on any connection */
};

typedef void links_sink(void *arg, const struct link_facts *facts);

/* By operator, newest first. This is no content, so no record is made. QUERY_DONE or QUERY_AWAY. */
enum query_result links_list(struct db *db, const struct viewer *viewer, links_sink *sink,
                             void *arg, struct error *err);

#endif
