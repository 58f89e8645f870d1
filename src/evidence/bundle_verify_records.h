/* Checks each record that a bundle's index lists against its proof. */
#ifndef EVIDENCE_BUNDLE_VERIFY_RECORDS_H
#define EVIDENCE_BUNDLE_VERIFY_RECORDS_H

#include "evidence/bundle_verify_result.h"
#include "evidence/zip_reader.h"
#include "ledger/keyring.h"

/* The files must have been checked against the manifest. It stops at the first fault. */
void bundle_verify_records(const struct zip_reader *zip, const struct keyring *trusted,
                           struct bundle_verify_result *result);

#endif
