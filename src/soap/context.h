/* The state that the handlers of the SOAP interface share. */
#ifndef SOAP_CONTEXT_H
#define SOAP_CONTEXT_H

#include "http/http.h"
#include "ledger/record_signer.h"
#include "store/query/pool.h"

struct soap {
    const struct settings *settings;
    const struct record_signer *signer;
    struct writer *writer;
    struct pool *pool;
    const char *data_dir;
};

#endif
