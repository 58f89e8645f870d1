/* LogEvent, and the record that is kept of whatever is refused. Each function ends the reply. */
#ifndef SOAP_INGEST_H
#define SOAP_INGEST_H

#include "soap/context.h"
#include "soap/reply.h"

/* Takes the record, whose bytes `doc` was parsed from. */
void soap_ingest_event(const struct soap *soap, struct reply *reply, struct record *record,
                       const xmlDoc *doc);

/* For a request that gets a SOAP Fault. It may have been meant as an event, so it is kept. */
void soap_ingest_fault(const struct soap *soap, struct reply *reply, const struct record *record,
                       enum fault fault, const char *cause);

/* For a request that the HTTP server turns away, with 413 or 503. */
void soap_ingest_refusal(const struct soap *soap, struct reply *reply,
                         const struct http_refusal *refusal);

#endif
