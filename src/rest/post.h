/* POST /LogEvents. Each takes the struct rest. */
#ifndef REST_POST_H
#define REST_POST_H

#include "http/http.h"

void post_event(void *rest, struct http_request *request);
void post_refusal(void *rest, struct http_request *request, const struct http_refusal *refusal);

#endif
