/* The logger as the author of its own, signed records. Any thread may use one. */
#ifndef LEDGER_RECORD_SIGNER_H
#define LEDGER_RECORD_SIGNER_H

#include "event/builder.h"
#include "ledger/keyring.h"

struct record_signer {
    const char *agency_id;
    const char *element_id;
    const struct key *_Atomic key; /* a rotation changes it; the old one stays usable */
};

/* Signs the draft and adds it to the group, under a new log id. Gives that id; the group owns it.
 */
const char *record_signer_write(const struct record_signer *author, const struct event_draft *draft,
                                struct group *group);

/* Whether a key of the ring signed these bytes, as the record with this log id. */
bool record_signer_verify(const struct keyring *ring, const struct entry *entry);

#endif
