/* Handles the REST routes that read the log. The `rest` argument is a struct rest. */
#ifndef REST_QUERIES_H
#define REST_QUERIES_H

#include "http/http.h"

void rest_queries_events(void *rest, struct http_request *request);
void rest_queries_one_event(void *rest, struct http_request *request);
void rest_queries_event_ids(void *rest, struct http_request *request);
void rest_queries_call_ids(void *rest, struct http_request *request);
void rest_queries_incident_ids(void *rest, struct http_request *request);
void rest_queries_agency_ids(void *rest, struct http_request *request);
void rest_queries_conversation(void *rest, struct http_request *request);

#endif
