/* Checks a bundle, with nothing but the file and the keys that the user trusts. */
#ifndef EVIDENCE_BUNDLE_VERIFY_H
#define EVIDENCE_BUNDLE_VERIFY_H

#include <jansson.h>

#include "ledger/keyring.h"
#include "store/verify/findings.h"
#include "util/strlist.h"

/* Zero it first. Unless it has no faults, the rest means nothing. */
struct bundle_verify_result {
    struct findings faults;
    struct findings gaps;     /* the records and recordings that the bundle lists, and lacks */
    struct findings cautions; /* recordings that it has, but whose hash is wanting or disputed */
    json_t *manifest;
    const struct key *signer; /* of the manifest, in the caller's ring */
    bool is_signer_retired;
    bool has_odd_headers; /* a tool that ignores the directory may see other files */
    int64_t proved_count;
    int64_t sealed_count; /* of recordings */
    struct strlist checkpoints;
};

/* Adds to `trusted` the keys that the bundle's rotations link to it. */
void bundle_verify(const char *path, struct keyring *trusted, struct bundle_verify_result *verdict);
void bundle_verify_result_free(struct bundle_verify_result *verdict);

#endif
