/* Judges a JWS's signature, its certificates and its signer. Any thread may use it. */
#ifndef REST_JWS_VERIFIER_H
#define REST_JWS_VERIFIER_H

#include "event/event.h"
#include "event/parse/jws.h"
#include "event/signature_verdict.h"

struct trust;

struct trust *trust_open(const char *authorities_path, struct error *err);
void trust_free(struct trust *trust);

const char *trust_url(const struct jws *jws);        /* x5u, if it is needed; else NULL */
const char *trust_thumbprint(const struct jws *jws); /* that the header gives, or NULL */

struct judgement {
    enum verdict verdict;
    char signer[44];    /* the first certificate's SHA-256 in base64url, or "" */
    struct error cause; /* of any verdict but valid */
};

/* `fetched` is what trust_url led to, or NULL. Dates are judged as of the record's arrival. */
void trust_judge(struct trust *trust, struct jws *jws, const struct entry *entry,
                 const struct buf *fetched, struct judgement *out);

#endif
