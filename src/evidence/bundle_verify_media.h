/* Checks a bundle's recorded files against the hashes in its proved records. */
#ifndef EVIDENCE_BUNDLE_VERIFY_MEDIA_H
#define EVIDENCE_BUNDLE_VERIFY_MEDIA_H

#include "evidence/bundle_verify_result.h"
#include "evidence/media_refs.h"
#include "evidence/zip_reader.h"

void bundle_verify_media(const struct zip_reader *zip, const struct media_refs *refs,
                         struct bundle_verify_result *result);

#endif
