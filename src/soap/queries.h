/* The eleven operations that read the log. */
#ifndef SOAP_QUERIES_H
#define SOAP_QUERIES_H

#include "soap/context.h"
#include "soap/reply.h"

struct operation;

/* By the name of its request element. NULL if it is none of the eleven. */
const struct operation *queries_find(const xmlNode *message);

/* Ends the reply, now or later. The message is not needed after the call. */
void queries_run(const struct soap *soap, const struct operation *operation, struct reply *reply,
                 const xmlNode *message);

/* Ends the reply with a 503. */
void queries_refuse(const struct operation *operation, struct reply *reply, const char *cause);

#endif
