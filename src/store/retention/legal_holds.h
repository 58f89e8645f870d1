/* Placing, lifting and listing legal holds, for the service and the command line alike. */
#ifndef STORE_RETENTION_LEGAL_HOLDS_H
#define STORE_RETENTION_LEGAL_HOLDS_H

#include "ledger/control/hold.h"
#include "store/query/query.h"
#include "store/write/writer.h"

/* A record to commit under its condition. It must not move until then. */
struct hold_change {
    struct group group;
    struct write_condition condition;
    char *log_id; /* of that record */
    bool is_call;
    struct id_key target;

    /* The condition sets these. */
    bool is_unknown; /* there is no such call, incident or hold, so the record is rejected */
    bool is_late;    /* some of what the hold covers had expired already */
};

/* These fail for what is no id or no reason. Call legal_holds_change_free in any case. */
MUST_CHECK bool legal_holds_place(const struct record_signer *author, const struct hold *hold,
                                  struct hold_change *out, struct error *err);
MUST_CHECK bool legal_holds_lift(const struct record_signer *author, const char *hold_id,
                                 const char *reason, const char *actor, struct hold_change *out,
                                 struct error *err);
void legal_holds_change_free(struct hold_change *change);

typedef void legal_holds_sink(void *arg, const struct record *record, const struct hold *hold);

/* Gives the holds in force, oldest first. */
enum query_result legal_holds_list(struct db *db, legal_holds_sink *sink, void *arg,
                                   struct error *err);

/* The same for a command, which has no pool. */
MUST_CHECK bool legal_holds_list_at(const char *conninfo, legal_holds_sink *sink, void *arg,
                                    struct error *err);

#endif
