/* The Ed448 key and certificates of rest.key and rest.certificate. Any thread may use them. */
#ifndef REST_JWS_SIGNER_H
#define REST_JWS_SIGNER_H

#include "config/settings.h"
#include "util/json_write.h"

struct signer;

struct signer *signer_open(const struct settings *settings, struct error *err);
void signer_free(struct signer *signer);

/* Gives a flattened JWS of the payload, for json_decref. With no signer, its alg is none. */
NEVER_NULL json_t *signer_sign(const struct signer *signer, const struct buf *payload);

#endif
