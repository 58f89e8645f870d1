/* The control records that place and lift a legal hold. See docs/formats/control-records.md. */
#ifndef LEDGER_CONTROL_HOLD_H
#define LEDGER_CONTROL_HOLD_H

#include "ledger/control/control.h"

/* A hold is named by the log id of the record that placed it. */
struct hold {
    bool is_call;   /* or else an incident */
    const char *id; /* of that call or incident */
    const char *reason;
    const char *actor;
};

void hold_write(const struct record_signer *signer, const struct hold *hold, struct group *group);

/* `reason` may be NULL. */
void hold_write_lift(const struct record_signer *signer, const char *hold_id, const char *reason,
                     const char *actor, struct group *group);

/* Whether the entry places a hold. The strings point into the entry. */
MUST_CHECK bool hold_read(const struct entry *entry, struct hold *out);

/* Whether the entry lifts a hold. Sets `hold` to the unique part of that hold's log id. */
MUST_CHECK bool hold_read_lift(const struct entry *entry, struct id_key *hold);

#endif
