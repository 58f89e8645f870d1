/* Checks each record that a bundle's index lists against its proof. */
#ifndef EVIDENCE_INDEX_H
#define EVIDENCE_INDEX_H

#include "evidence/check.h"
#include "evidence/unpacker.h"

/* The files must have been checked against the manifest. It stops at the first fault. */
void index_check(const struct unpacker *unpacker, const struct keyring *trusted,
                 struct bundle_verdict *verdict);

#endif
