/*
 * The users in memory, so that no request costs a query. They are believed for only a short time
 * after they were read, so whoever changes them knows when every node has stopped using the old.
 */
#ifndef STORE_USERS_CACHE_H
#define STORE_USERS_CACHE_H

#include "store/users/storage.h"

struct user_cache;

/* Reads the users once, if the database is there, and then keeps doing so. NULL on failure. */
struct user_cache *user_cache_start(const struct data_folder *folder, struct ledger_store *ledger,
                                    struct error *err);

/*
 * The last known users, for users_release. They may judge a request only if `is_valid`, which says
 * whether the lease reached to `moment`, a time of timestamp_monotonic.
 */
NEVER_NULL struct users *user_cache_get(struct user_cache *lease, int64_t moment, bool *is_valid);

/* Called once, on the lease's thread or from within user_cache_refresh. `failure` is NULL for
 * success. */
typedef void user_cache_done(void *arg, const char *failure);

/* Renews the lease at once so that it reaches to `moment`, or fails within about 5 s. */
void user_cache_refresh(struct user_cache *lease, int64_t moment, user_cache_done *done, void *arg);

/* Fails those who wait, now or later. */
void user_cache_stop(struct user_cache *lease);
void user_cache_free(struct user_cache *lease); /* after user_cache_stop */

/* For after a change: sleeps until every lease that any node took before it has lapsed. */
void user_cache_await_expiry(void);

#endif
