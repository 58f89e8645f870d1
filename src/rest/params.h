/* The parameters of a query. Their names are matched without regard to case. */
#ifndef REST_PARAMS_H
#define REST_PARAMS_H

#include "http/http.h"
#include "store/query/query.h"

enum param {
    PARAM_PAGE = 1,
    PARAM_TYPE = 2,
    PARAM_CALL = 4,
    PARAM_INCIDENT = 8,
    PARAM_RANGE = 16,
    PARAM_AREA = 32,
};

struct rest_params {
    unsigned given;
    int64_t start; /* counted from 1 */
    int64_t limit; /* -1 if none is given */
    struct query_terms
        terms; /* `id` is the incident's, if there is one, and otherwise the call's */
};

/* Reads those that are `wanted`. Gives the status of a refusal, or 0. Call rest_params_free anyway.
 */
unsigned rest_params_read(const struct http_request *request, const struct settings *settings,
                          unsigned wanted, struct rest_params *out, struct error *err);

/* Whether the ids are as the standard writes them. The log may hold others too. */
MUST_CHECK bool rest_params_check_ids(const struct rest_params *params, struct error *err);

void rest_params_free(struct rest_params *params);

#endif
