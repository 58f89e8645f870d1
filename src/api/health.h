/* /healthz and /metrics: report this node's state, as JSON and as Prometheus metrics. */
#ifndef API_HEALTH_H
#define API_HEALTH_H

#include "cfats/stats.h"
#include "http/http.h"
#include "store/reindex/background.h"
#include "store/retention/retention.h"

struct health {
    const struct settings *settings;
    const char *data_dir;
    const struct http *http;
    struct ledger_store *ledger;
    struct writer *writer;
    struct retention *retention;
    const struct background_reindex *reindex;
    struct cfats_stats (*links)(void *arg); /* must be thread-safe */
    void *links_arg;
    struct strlist listeners; /* their addresses */
};

/* `health` must outlive the server. */
void health_add_routes(struct health *health, struct http *http);

#endif
