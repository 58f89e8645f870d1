/* The SOAP interface: serves LoggingExchange 2.0 over SOAP 1.1 and 1.2, at /Logging. */
#ifndef SOAP_SOAP_H
#define SOAP_SOAP_H

#include "soap/context.h"

/* `soap` must outlive the server. */
void soap_add_routes(struct soap *soap, struct http *http);

#endif
