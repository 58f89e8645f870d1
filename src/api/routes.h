/* The routes under /api. */
#ifndef API_ROUTES_H
#define API_ROUTES_H

#include <jansson.h>

#include "http/http.h"
#include "store/query/pool.h"
#include "store/query/query.h"
#include "store/write/ledger_store.h"

struct api {
    struct ledger_store *ledger;
    struct writer *writer;
    struct pool *pool;
    const struct settings *settings;
};

/* `api` must outlive the server. */
void api_add_routes(struct api *api, struct http *http);

void api_reply_json(struct http_request *request, unsigned status, json_t *json); /* frees it */

/* Answers for a query_entry that did not give QUERY_DONE. */
void api_refuse_entry(struct http_request *request, enum query_result result,
                      const struct error *err);

#endif
