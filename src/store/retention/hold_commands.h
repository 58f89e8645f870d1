/* Places, lifts and lists legal holds, for both the service and the command line. */
#ifndef STORE_RETENTION_HOLD_COMMANDS_H
#define STORE_RETENTION_HOLD_COMMANDS_H

#include "ledger/control/hold.h"
#include "store/query/query.h"
#include "store/write/writer.h"

/* A control record, and the condition for committing it. The struct must not move until then. */
struct hold_change {
    struct group group;
    struct write_condition condition;
    char *log_id; /* of that record */
    bool is_call;
    struct id_key target;
    char *target_id; /* of the call or incident; NULL when a hold is lifted */

    /* The condition sets these. */
    bool is_unknown; /* there is no such call, incident or hold, so the record is rejected */
    bool is_late;    /* some records that the hold covers had already expired */
};

/* These fail on an invalid id or reason. Call hold_commands_change_free even on failure. */
MUST_CHECK bool hold_commands_place(const struct record_signer *signer, const struct hold *hold,
                                    struct hold_change *out, struct error *err);
MUST_CHECK bool hold_commands_lift(const struct record_signer *signer, const char *hold_id,
                                   const char *reason, const char *actor, struct hold_change *out,
                                   struct error *err);
void hold_commands_change_free(struct hold_change *change);

typedef void hold_commands_sink(void *arg, const struct record *record, const struct hold *hold);

/* Passes each hold in force to `sink`, oldest first. */
enum query_result hold_commands_list(struct db *db, hold_commands_sink *sink, void *arg,
                                     struct error *err);

/* The same on a connection of its own, for a command, which has no query pool. */
MUST_CHECK bool hold_commands_list_at(const char *conninfo, hold_commands_sink *sink, void *arg,
                                      struct error *err);

#endif
