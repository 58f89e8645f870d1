/*
 * Checks the files that a bundle derives from a stored recording, by deriving them again. The
 * manifest's signature already covers them; this check is against whoever holds the key.
 */
#ifndef EVIDENCE_BUNDLE_VERIFY_DERIVED_H
#define EVIDENCE_BUNDLE_VERIFY_DERIVED_H

#include <jansson.h>

#include "evidence/media_refs.h"
#include "evidence/zip_reader.h"
#include "store/scan/findings.h"

struct derived_check {
    const struct zip_reader *zip;
    const json_t *listing; /* of the recording, in the manifest */
    const struct media_ref *start;
    int fd; /* the stored file, if it is needed */
    struct findings *cautions;
};

bool bundle_verify_derived_needs_file(const struct derived_check *check);

/* A difference that another decoder could explain is a caution, and not a failure. */
MUST_CHECK bool bundle_verify_derived(const struct derived_check *check, struct error *err);

#endif
