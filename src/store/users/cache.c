#include "store/users/cache.h"

#include <unistd.h>

#include "util/log.h"
#include "util/thread.h"

#define LEASE_TIME SECOND
#define RENEW_INTERVAL (250 * MILLISECOND)
/* For clocks that run unevenly, and for the feed's next round. */
#define MARGIN (200 * MILLISECOND)

struct waiter {
    struct waiter *next;
    int64_t moment;
    user_cache_done *done;
    void *arg;
};

struct user_cache {
    struct user_storage *registry; /* the thread's own */
    pthread_t thread;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t wake;
    struct users *users;
    int64_t end;
    struct waiter *waiters;
    bool is_stopping;
};

static void tell(struct waiter *waiters, const char *failure)
{
    for (struct waiter *waiter; (waiter = waiters);) {
        waiters = waiter->next;
        waiter->done(waiter->arg, failure);
        free(waiter);
    }
}

/* Takes those who wait for a moment before `limit`. The caller holds the lock. */
static struct waiter *take_waiters(struct user_cache *lease, int64_t limit)
{
    struct waiter *taken = NULL;
    for (struct waiter *waiter, **link = &lease->waiters; (waiter = *link);) {
        if (waiter->moment >= limit) {
            link = &waiter->next;
            continue;
        }
        *link = waiter->next;
        waiter->next = taken;
        taken = waiter;
    }
    return taken;
}

/* The lease runs from before the read, since a change may commit while the answer travels. */
static bool renew(struct user_cache *lease, struct error *err)
{
    int64_t began = timestamp_monotonic();
    bool ok = user_storage_refresh(lease->registry, err);
    /* One who came just as the attempt failed gets another: the database may be back. */
    int64_t waited_enough = timestamp_monotonic() - LEASE_TIME;
    pthread_mutex_lock(&lease->lock);
    struct users *old = lease->users;
    lease->users = users_hold(user_storage_users(lease->registry));
    if (ok)
        lease->end = began + LEASE_TIME;
    struct waiter *waiters = take_waiters(lease, ok                      ? lease->end
                                                 : began > waited_enough ? began
                                                                         : waited_enough);
    pthread_mutex_unlock(&lease->lock);
    users_release(old);
    tell(waiters, ok ? NULL : err->text);
    return ok;
}

static bool await_turn(struct user_cache *lease)
{
    int64_t until = timestamp_monotonic() + RENEW_INTERVAL;
    pthread_mutex_lock(&lease->lock);
    while (!lease->waiters && !lease->is_stopping)
        if (!thread_wait(&lease->wake, &lease->lock, until))
            break;
    bool goes_on = !lease->is_stopping;
    pthread_mutex_unlock(&lease->lock);
    return goes_on;
}

static void *run(void *arg)
{
    struct user_cache *lease = arg;
    struct error err;
    for (bool was_well = true; await_turn(lease);) {
        int64_t version = lease->users->version;
        bool is_well = renew(lease, &err);
        if (was_well && !is_well)
            log_error("the users cannot be checked: %s", err.text);
        if (is_well && (!was_well || lease->users->version != version))
            log_info("the number of users is %zu", lease->users->count);
        was_well = is_well;
    }
    return NULL;
}

struct user_cache *user_cache_start(const struct data_folder *folder, struct ledger_store *ledger,
                                    struct error *err)
{
    struct user_storage *registry = user_storage_open(folder, ledger, err);
    struct error unused; /* the thread will tell of it, if it lasts */
    if (!registry)
        return NULL;
    struct user_cache *lease = mem_alloc(sizeof *lease);
    lease->registry = registry;
    pthread_mutex_init(&lease->lock, NULL);
    pthread_cond_init(&lease->wake, NULL);
    renew(lease, &unused);
    lease->thread = thread_start("lease", run, lease);
    return lease;
}

struct users *user_cache_get(struct user_cache *lease, int64_t moment, bool *is_valid)
{
    pthread_mutex_lock(&lease->lock);
    struct users *users = users_hold(lease->users);
    *is_valid = moment < lease->end;
    pthread_mutex_unlock(&lease->lock);
    return users;
}

void user_cache_refresh(struct user_cache *lease, int64_t moment, user_cache_done *done, void *arg)
{
    pthread_mutex_lock(&lease->lock);
    bool is_valid = moment < lease->end;
    bool waits = !is_valid && !lease->is_stopping;
    if (waits) {
        struct waiter *waiter = mem_alloc(sizeof *waiter);
        *waiter = (struct waiter){lease->waiters, moment, done, arg};
        lease->waiters = waiter;
        pthread_cond_signal(&lease->wake);
    }
    pthread_mutex_unlock(&lease->lock);
    if (!waits)
        done(arg, is_valid ? NULL : "the service is stopping");
}

void user_cache_stop(struct user_cache *lease)
{
    pthread_mutex_lock(&lease->lock);
    lease->is_stopping = true;
    struct waiter *waiters = take_waiters(lease, INT64_MAX);
    pthread_cond_signal(&lease->wake);
    pthread_mutex_unlock(&lease->lock);
    tell(waiters, "the service is stopping");
}

void user_cache_free(struct user_cache *lease)
{
    pthread_join(lease->thread, NULL);
    pthread_mutex_destroy(&lease->lock);
    pthread_cond_destroy(&lease->wake);
    users_release(lease->users);
    user_storage_close(lease->registry);
    free(lease);
}

void user_cache_await_expiry(void)
{
    for (int64_t end = timestamp_monotonic() + LEASE_TIME + MARGIN; timestamp_monotonic() < end;)
        usleep(20 * MILLISECOND);
}
