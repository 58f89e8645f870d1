/* A list of X.509 certificates. Each function gives one for cert_chain_free, or NULL. */
#ifndef REST_CERT_CHAIN_H
#define REST_CERT_CHAIN_H

#include <openssl/x509.h>

#include "util/error.h"
#include "util/json_write.h"

typedef STACK_OF(X509) cert_chain;

cert_chain *cert_chain_from_file(const char *path, struct error *err);
cert_chain *cert_chain_from_bytes(const struct buf *bytes,
                                  struct error *err); /* PEM, or one in DER */
cert_chain *cert_chain_from_x5c(const json_t *x5c, struct error *err);

NEVER_NULL json_t *cert_chain_to_x5c(const cert_chain *certificates);
void cert_chain_free(cert_chain *certificates);

#endif
