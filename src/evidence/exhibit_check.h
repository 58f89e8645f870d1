/* Checks a bundle's recorded files against the hashes in its proved records. */
#ifndef EVIDENCE_EXHIBIT_CHECK_H
#define EVIDENCE_EXHIBIT_CHECK_H

#include "evidence/check.h"
#include "evidence/claims.h"
#include "evidence/unpacker.h"

void exhibit_check_all(const struct unpacker *unpacker, const struct claims *claims,
                       struct bundle_verdict *verdict);

#endif
