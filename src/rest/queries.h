/* The routes that read the log. Each takes the struct rest. */
#ifndef REST_QUERIES_H
#define REST_QUERIES_H

#include "http/http.h"

void lists_events(void *rest, struct http_request *request);
void lists_one_event(void *rest, struct http_request *request);
void lists_event_ids(void *rest, struct http_request *request);
void lists_call_ids(void *rest, struct http_request *request);
void lists_incident_ids(void *rest, struct http_request *request);
void lists_agency_ids(void *rest, struct http_request *request);
void lists_conversation(void *rest, struct http_request *request);

#endif
