/*
 * A cache of the users, so that no request costs a query. It expires a short time after each read,
 * so a command that changes the users knows when every node has stopped using the old list.
 */
#ifndef STORE_USERS_CACHE_H
#define STORE_USERS_CACHE_H

#include "store/users/storage.h"

struct user_cache;

/*
 * Reads the users once, if the database is available, and starts a thread that keeps refreshing
 * them. Returns NULL on failure.
 */
struct user_cache *user_cache_start(const struct data_folder *folder, struct ledger_store *ledger,
                                    struct error *err);

/*
 * Returns the last known users; call users_release on them. They may authorise a request only if
 * `is_valid`, which says that the cache had not expired at `moment` on the monotonic clock.
 */
NEVER_NULL struct users *user_cache_get(struct user_cache *cache, int64_t moment, bool *is_valid);

/*
 * Called once, on the cache's thread or from within user_cache_refresh. `failure` is NULL on
 * success.
 */
typedef void user_cache_done(void *arg, const char *failure);

/* Refreshes the cache at once so that it is valid at `moment`, or fails within about 5 s. */
void user_cache_refresh(struct user_cache *cache, int64_t moment, user_cache_done *done, void *arg);

/* Fails every pending and future refresh. */
void user_cache_stop(struct user_cache *cache);
void user_cache_free(struct user_cache *cache); /* after user_cache_stop */

/* Call after a change: sleeps until every node's cache from before the change has expired. */
void user_cache_await_expiry(void);

#endif
