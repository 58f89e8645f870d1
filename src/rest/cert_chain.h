/* A list of X.509 certificates. Each function gives one for chain_free, or NULL. */
#ifndef REST_CERT_CHAIN_H
#define REST_CERT_CHAIN_H

#include <openssl/x509.h>

#include "util/error.h"
#include "util/json_write.h"

typedef STACK_OF(X509) chain;

chain *chain_from_file(const char *path, struct error *err);
chain *chain_from_bytes(const struct buf *bytes, struct error *err); /* PEM, or one in DER */
chain *chain_from_x5c(const json_t *x5c, struct error *err);

NEVER_NULL json_t *chain_to_x5c(const chain *certificates);
void chain_free(chain *certificates);

#endif
