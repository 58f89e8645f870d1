/* The thread that keeps call_summary up to date, so that intake never waits for it. */
#ifndef STORE_CALLS_FOLLOWER_H
#define STORE_CALLS_FOLLOWER_H

#include "store/write/ledger_store.h"
#include "store/write/writer.h"

struct call_follower;

NEVER_NULL struct call_follower *
call_follower_start(const char *conninfo, struct ledger_store *ledger, struct writer *writer);

/* Also frees it. */
void call_follower_stop(struct call_follower *follower);

#endif
