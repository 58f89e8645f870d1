/* Signs the logger's own records, and verifies them. Any thread may use a signer. */
#ifndef LEDGER_RECORD_SIGNER_H
#define LEDGER_RECORD_SIGNER_H

#include "event/builder.h"
#include "ledger/keyring.h"

struct record_signer {
    const char *agency_id;
    const char *element_id;
    const struct key *_Atomic key; /* a rotation changes it; the old one stays usable */
};

/* Signs the draft and adds it to the group. Returns its new log id, which the group owns. */
const char *record_signer_write(const struct record_signer *signer, const struct event_draft *draft,
                                struct group *group);

/* Whether a key of the ring signed these bytes, as the record with this log id. */
bool record_signer_verify(const struct keyring *ring, const struct entry *entry);

#endif
