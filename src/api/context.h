/* The state and the reply helpers that the routes under /api share. */
#ifndef API_CONTEXT_H
#define API_CONTEXT_H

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

/* Takes ownership of `json`. */
void api_reply_json(struct http_request *request, unsigned status, json_t *json);

/* Sends the error reply for a query_entry result other than QUERY_DONE. */
void api_refuse_entry(struct http_request *request, enum query_result result,
                      const struct error *err);

#endif
