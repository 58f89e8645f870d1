/*
 * The users in memory, so that no request costs a query. They are believed for only a short time
 * after they were read, so whoever changes them knows when every node has stopped using the old.
 */
#ifndef STORE_USERS_CACHE_H
#define STORE_USERS_CACHE_H

#include "store/users/storage.h"

struct lease;

/* Reads the users once, if the database is there, and then keeps doing so. NULL on failure. */
struct lease *lease_start(const struct folder *folder, struct ledger *ledger, struct error *err);

/*
 * The last known users, for users_release. They may judge a request only if `is_valid`, which says
 * whether the lease reached to `moment`, a time of instant_steady.
 */
NEVER_NULL struct users *lease_users(struct lease *lease, int64_t moment, bool *is_valid);

/* Called once, on the lease's thread or from within lease_await. `failure` is NULL for success. */
typedef void lease_done(void *arg, const char *failure);

/* Renews the lease at once so that it reaches to `moment`, or fails within about 5 s. */
void lease_await(struct lease *lease, int64_t moment, lease_done *done, void *arg);

/* Fails those who wait, now or later. */
void lease_stop(struct lease *lease);
void lease_free(struct lease *lease); /* after lease_stop */

/* For after a change: sleeps until every lease that any node took before it has lapsed. */
void lease_outwait(void);

#endif
