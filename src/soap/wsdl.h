/* Serves the WSDL and its schemas. */
#ifndef SOAP_WSDL_H
#define SOAP_WSDL_H

#include "http/http.h"

/* Route handlers, which do not use `arg`. With ?singleWsdl, the WSDL contains its schemas. */
void wsdl_serve(void *arg, struct http_request *request);
void wsdl_serve_schema(void *arg, struct http_request *request);

#endif
