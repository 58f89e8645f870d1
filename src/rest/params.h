/* Parses the query parameters of a REST request. Their names are case-insensitive. */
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
    /* `terms.id` is the incident id if one is given, and otherwise the call id. */
    struct query_terms terms;
};

/*
 * Reads the parameters in the `wanted` mask. Returns the status to refuse the request with, or 0.
 * Call rest_params_free in either case.
 */
unsigned rest_params_read(const struct http_request *request, const struct settings *settings,
                          unsigned wanted, struct rest_params *out, struct error *err);

/* Checks that the ids have the standard's URN form. The log may also hold ids of other forms. */
MUST_CHECK bool rest_params_check_ids(const struct rest_params *params, struct error *err);

void rest_params_free(struct rest_params *params);

#endif
