/* Control records: the logger's signed account of an act on the log itself. They never expire. */
#ifndef LEDGER_CONTROL_CONTROL_H
#define LEDGER_CONTROL_CONTROL_H

#include "ledger/record_signer.h"

#define CONTROL_BREAK "break"
#define CONTROL_KEY "key"
#define CONTROL_EXPIRY "expiry"
#define CONTROL_HOLD "hold"
#define CONTROL_LIFT "lift"

/* Adds the record to the group, and frees `details`. Gives its log id, which the group owns. */
const char *control_write(const struct record_signer *author, const char *act, const char *reason,
                          struct buf *details, struct group *group);

/* Whether the context is that of a control record. */
bool control_is_sender(const struct context *context);

/* Whether the entry is a control record of this act. */
bool control_is(const struct entry *entry, const char *act);

#endif
