/* /healthz and /metrics: how this node is doing. */
#ifndef API_HEALTH_H
#define API_HEALTH_H

#include "cfats/stats.h"
#include "http/http.h"
#include "store/retention/retention.h"

struct status {
    const char *data_dir;
    const struct http *http;
    struct ledger *ledger;
    struct writer *writer;
    struct retention *retention;
    struct link_state (*links)(void *arg); /* for any thread */
    void *links_arg;
    struct strlist listeners; /* their addresses */
};

/* `status` must outlive the server. */
void status_add_routes(struct status *status, struct http *http);

#endif
