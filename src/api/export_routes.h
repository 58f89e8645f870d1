/* /api/bundle and /api/timeline.csv. */
#ifndef API_EXPORT_ROUTES_H
#define API_EXPORT_ROUTES_H

#include "http/http.h"
#include "store/query/pool.h"
#include "store/write/ledger_store.h"

enum {
    EXPORT_THREADS = 2,
    EXPORTS_WAITING_MAX = 32
};

struct exports {
    struct ledger_store *ledger;
    struct pool *pool; /* their own, so that no other query waits for an export */
    const struct time_zone *zone;
    const char *data_dir; /* has the recordings, and takes the working files */
};

/* `exports` must outlive the server. */
void export_routes_add(struct exports *exports, struct http *http);

#endif
