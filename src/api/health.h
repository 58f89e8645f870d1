/* /healthz and /metrics: report this node's state, as JSON and as Prometheus metrics. */
#ifndef API_HEALTH_H
#define API_HEALTH_H

#include "api/health_snapshot.h"

/* `health` must outlive the server. */
void health_add_routes(struct health *health, struct http *http);

#endif
