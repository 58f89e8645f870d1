/* Checks a bundle's recorded files against the hashes in its proved records. */
#ifndef EVIDENCE_BUNDLE_VERIFY_MEDIA_H
#define EVIDENCE_BUNDLE_VERIFY_MEDIA_H

#include "evidence/bundle_verify.h"
#include "evidence/media_refs.h"
#include "evidence/zip_reader.h"

void exhibit_check_all(const struct unpacker *unpacker, const struct claims *claims,
                       struct bundle_verdict *verdict);

#endif
