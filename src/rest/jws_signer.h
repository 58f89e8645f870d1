/* The Ed448 key and certificates of rest.key and rest.certificate. Any thread may use them. */
#ifndef REST_JWS_SIGNER_H
#define REST_JWS_SIGNER_H

#include "config/settings.h"
#include "util/json_write.h"

struct jws_signer;

struct jws_signer *jws_signer_open(const struct settings *settings, struct error *err);
void jws_signer_free(struct jws_signer *signer);

/* Gives a flattened JWS of the payload, for json_decref. With no signer, its alg is none. */
NEVER_NULL json_t *jws_signer_sign(const struct jws_signer *signer, const struct buf *payload);

#endif
