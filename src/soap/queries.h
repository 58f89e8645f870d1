/* Handles the eleven SOAP operations that read the log. */
#ifndef SOAP_QUERIES_H
#define SOAP_QUERIES_H

#include "soap/context.h"
#include "soap/reply.h"

struct soap_operation;

/* Finds an operation by the name of its request element. Returns NULL if it is not a query. */
const struct soap_operation *queries_find(const xmlNode *message);

/* Ends the reply, now or later. The message is not needed after the call. */
void queries_run(const struct soap *soap, const struct soap_operation *operation,
                 struct reply *reply, const xmlNode *message);

/* Ends the reply with a 503. */
void queries_refuse(const struct soap_operation *operation, struct reply *reply, const char *cause);

#endif
