/* Parses the parameters that select and order calls. Call these only from a route's handler. */
#ifndef API_CALLS_CALL_PARAMS_H
#define API_CALLS_CALL_PARAMS_H

#include "http/http.h"
#include "store/query/call_list.h"

/* Call call_filter_free in any case. */
MUST_CHECK bool call_params_read(const struct http_request *request, struct call_filter *filter,
                                 struct error *err);

/* The filter's parameters as they were given, after `title`. The caller frees the text. */
NEVER_NULL char *call_params_describe(const struct http_request *request, const char *title);

/* Reads the filter, `sort`, `limit` and `after`. Call call_list_terms_free in any case. */
MUST_CHECK bool call_params_read_list(const struct http_request *request, size_t default_limit,
                                      struct call_list_terms *terms, struct error *err);

/* The value of `after` that continues a list from this call. The caller frees it. */
NEVER_NULL char *call_params_write_cursor(const struct call_list_terms *terms,
                                          const struct call_cursor *cursor);

#endif
