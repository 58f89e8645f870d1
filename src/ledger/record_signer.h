/* The logger as the author of its own, signed records. Any thread may use one. */
#ifndef LEDGER_RECORD_SIGNER_H
#define LEDGER_RECORD_SIGNER_H

#include "event/builder.h"
#include "ledger/keyring.h"

struct author {
    const char *agency_id;
    const char *element_id;
    const struct key *_Atomic key; /* a rotation changes it; the old one stays usable */
};

/* Signs the draft and adds it to the group, under a new log id. Gives that id; the group owns it.
 */
const char *author_write(const struct author *author, const struct draft *draft,
                         struct group *group);

/* Whether a key of the ring signed these bytes, as the record with this log id. */
bool author_signed(const struct keyring *ring, const struct entry *entry);

#endif
