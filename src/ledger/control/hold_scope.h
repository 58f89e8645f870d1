/*
 * What the legal holds cover, worked out from the records alone. A hold on a call covers that call.
 * A hold on an incident covers it, each incident that was ever merged with it, and all their calls.
 * An UnMergeIncident releases nothing, since any sender may log one.
 */
#ifndef LEDGER_CONTROL_HOLD_SCOPE_H
#define LEDGER_CONTROL_HOLD_SCOPE_H

#include "event/event.h"

struct holdings;

NEVER_NULL struct holdings *holdings_new(void);
void holdings_free(struct holdings *holdings);

/* Give it every record, in order. A run of them may be given again. */
void holdings_see(struct holdings *holdings, const struct entry *entry);

/*
 * Brings holdings_cover up to date. Calls are noted only for incidents known to be held, so when
 * there are more of those it gives false, and must see every record again.
 */
MUST_CHECK bool holdings_settle(struct holdings *holdings);

/* Either key may be NULL. */
bool holdings_cover(const struct holdings *holdings, const struct id_key *call,
                    const struct id_key *incident);

#endif
