/* /healthz, and the routes under /api that give the key, the checkpoint and single records. */
#ifndef CONSOLE_API_H
#define CONSOLE_API_H

#include "http/http.h"
#include "store/ledger.h"
#include "store/pool.h"

struct api {
    struct ledger *ledger;
    struct writer *writer;
    struct pool *pool;
};

/* `api` must outlive the server. */
void api_add_routes(struct api *api, struct http *http);

#endif
