/* The result of verifying a JWS's signature on arrival. A record's context holds its name. */
#ifndef EVENT_SIGNATURE_VERDICT_H
#define EVENT_SIGNATURE_VERDICT_H

enum signature_verdict {
    VERDICT_VALID,
    VERDICT_BAD_SIGNATURE,
    VERDICT_NO_CERTIFICATE,
    VERDICT_BAD_CERTIFICATE,
    VERDICT_NOT_FETCHED,
    VERDICT_UNTRUSTED,
    VERDICT_WRONG_SIGNER,
    VERDICT_COUNT
};

const char *signature_verdict_name(enum signature_verdict verdict);

/* Why a signature failed, for a note. NULL for the name of VERDICT_VALID. */
const char *signature_verdict_failure(const char *name);

#endif
