/* LoggingExchange 2.0 over SOAP 1.1 and 1.2, at /Logging. */
#ifndef SOAP_SOAP_H
#define SOAP_SOAP_H

#include "http/http.h"
#include "ledger/record_signer.h"
#include "store/query/pool.h"

struct soap {
    const struct settings *settings;
    const struct record_signer *author;
    struct writer *writer;
    struct pool *pool;
    const char *data_dir;
};

/* `soap` must outlive the server. */
void soap_add_routes(struct soap *soap, struct http *http);

#endif
