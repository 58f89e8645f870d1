/* Handles POST /LogEvents. The `rest` argument is a struct rest. */
#ifndef REST_INGEST_H
#define REST_INGEST_H

#include "http/http.h"

void rest_ingest_event(void *rest, struct http_request *request);
void rest_ingest_refusal(void *rest, struct http_request *request,
                         const struct http_refusal *refusal);

#endif
