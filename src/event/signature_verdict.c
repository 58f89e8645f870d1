#include "event/signature_verdict.h"

#include <string.h>

static const struct {
    const char *name, *failure;
} verdicts[VERDICT_COUNT] = {
    [VERDICT_VALID] = {"valid", NULL},
    [VERDICT_BAD_SIGNATURE] = {"bad-signature", "it is not its certificate's, over these bytes"},
    [VERDICT_NO_CERTIFICATE] = {"no-certificate", "the header has neither x5c nor x5u"},
    [VERDICT_BAD_CERTIFICATE] = {"bad-certificate", "a certificate is malformed or unsuitable"},
    [VERDICT_NOT_FETCHED] = {"not-fetched", "the certificate at x5u was not fetched"},
    [VERDICT_UNTRUSTED] = {"untrusted", "the signer had no valid chain to a trusted authority"},
    [VERDICT_WRONG_SIGNER] = {"wrong-signer", "the signer is not the element, agency or agent"},
};

const char *signature_verdict_name(enum signature_verdict verdict)
{
    return verdicts[verdict].name;
}

const char *signature_verdict_failure(const char *name)
{
    for (int i = 0; i < VERDICT_COUNT; i++)
        if (strcmp(name, verdicts[i].name) == 0)
            return verdicts[i].failure;
    return "the verdict is not known to this version";
}
