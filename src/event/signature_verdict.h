/* What was made of a JWS's signature when it arrived. A record's context holds the word. */
#ifndef EVENT_SIGNATURE_VERDICT_H
#define EVENT_SIGNATURE_VERDICT_H

enum verdict {
    VERDICT_VALID,
    VERDICT_BAD_SIGNATURE,
    VERDICT_NO_CERTIFICATE,
    VERDICT_BAD_CERTIFICATE,
    VERDICT_NOT_FETCHED,
    VERDICT_UNTRUSTED,
    VERDICT_WRONG_SIGNER,
    VERDICT_COUNT
};

const char *verdict_word(enum verdict verdict);

/* Why a signature failed, for a note. NULL for the word of VERDICT_VALID. */
const char *verdict_failure(const char *word);

#endif
