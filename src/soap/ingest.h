/* Handles the LogEvent operation, and stores refused requests. Each function ends the reply. */
#ifndef SOAP_INGEST_H
#define SOAP_INGEST_H

#include "soap/context.h"
#include "soap/reply.h"

/* Takes ownership of `record`, whose bytes `doc` was parsed from. */
void soap_ingest_event(const struct soap *soap, struct reply *reply, struct record *record,
                       const xmlDoc *doc);

/* Replies with a SOAP Fault. The request is stored, since it may have been meant as an event. */
void soap_ingest_fault(const struct soap *soap, struct reply *reply, const struct record *record,
                       enum fault fault, const char *cause);

/* Replies to a request that the HTTP server has refused with 413 or 503. */
void soap_ingest_refusal(const struct soap *soap, struct reply *reply,
                         const struct http_refusal *refusal);

#endif
