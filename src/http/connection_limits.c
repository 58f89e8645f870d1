#include "http/connection_limits.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/queue.h>
#include <sys/socket.h>
#include <unistd.h>

#include "event/record.h"
#include "util/allowance.h"
#include "util/thread.h"
#include "util/timestamp.h"

#define SWEEP_MILLISECONDS 100
#define OVER_LIMIT_TIME SECOND /* to send the request that is then refused */
#define LINGER_TIME (5 * SECOND)
#define NEVER INT64_MAX

enum {
    LINGERING_MAX = 64,
    RESERVE = 128 /* fewer than the connections that the server accepts beyond the limit */
};

struct socket_watch {
    LIST_ENTRY(socket_watch) link;
    struct connection_limits *limits;
    int fd;
    char *sender;
    bool is_over_limit;
    bool will_linger;
    bool is_lingering; /* if so, this module owns the descriptor and the watch */
    _Atomic int64_t deadline;
};

struct connection_limits {
    int64_t request_time;
    int lingering; /* an epoll set */
    pthread_t thread;
    atomic_bool is_stopping;

    pthread_mutex_t lock; /* guards the rest */
    LIST_HEAD(, socket_watch) watches;
    struct allowance served;
    size_t lingering_count;
};

/* The caller holds the lock. */
static void end_lingering(struct socket_watch *watch)
{
    epoll_ctl(watch->limits->lingering, EPOLL_CTL_DEL, watch->fd, NULL);
    close(watch->fd);
    watch->limits->lingering_count--;
    LIST_REMOVE(watch, link);
    free(watch);
}

static void sweep(struct connection_limits *limits, int64_t now)
{
    pthread_mutex_lock(&limits->lock);
    for (struct socket_watch *next, *watch = LIST_FIRST(&limits->watches); watch; watch = next) {
        next = LIST_NEXT(watch, link);
        if (watch->deadline > now)
            continue;
        if (watch->is_lingering)
            end_lingering(watch);
        else
            shutdown(watch->fd, SHUT_RDWR);
    }
    pthread_mutex_unlock(&limits->lock);
}

static void discard_input(struct socket_watch *watch)
{
    char bytes[65536];
    ssize_t got = recv(watch->fd, bytes, sizeof bytes, MSG_DONTWAIT);
    if (got > 0 || (got < 0 && errno == EAGAIN))
        return;
    pthread_mutex_t *lock = &watch->limits->lock;
    pthread_mutex_lock(lock);
    end_lingering(watch);
    pthread_mutex_unlock(lock);
}

static void *run(void *arg)
{
    struct connection_limits *limits = arg;
    for (int64_t sweep_at = 0; !limits->is_stopping;) {
        struct epoll_event event;
        if (epoll_wait(limits->lingering, &event, 1, SWEEP_MILLISECONDS) == 1)
            discard_input(event.data.ptr);
        int64_t now = timestamp_monotonic();
        if (now >= sweep_at) {
            sweep(limits, now);
            sweep_at = now + SWEEP_MILLISECONDS * MILLISECOND;
        }
    }
    return NULL;
}

struct connection_limits *connection_limits_start(size_t limit, int64_t request_time)
{
    struct connection_limits *limits = mem_alloc(sizeof *limits);
    limits->served.limit = limit;
    limits->request_time = request_time;
    limits->lingering = epoll_create1(EPOLL_CLOEXEC);
    if (limits->lingering < 0)
        abort();
    pthread_mutex_init(&limits->lock, NULL);
    limits->thread = thread_start("sockets", run, limits);
    return limits;
}

void connection_limits_free(struct connection_limits *limits)
{
    if (!limits)
        return;
    limits->is_stopping = true;
    pthread_join(limits->thread, NULL);
    sweep(limits, NEVER);
    close(limits->lingering);
    pthread_mutex_destroy(&limits->lock);
    free(limits);
}

struct socket_watch *connection_limits_add(struct connection_limits *limits, int fd,
                                           const char *peer)
{
    struct socket_watch *watch = mem_alloc(sizeof *watch);
    watch->limits = limits;
    watch->fd = fd;
    watch->sender = record_sender_key(NULL, peer);
    pthread_mutex_lock(&limits->lock);
    watch->is_over_limit = limits->served.total >= limits->served.limit + RESERVE ||
                           !allowance_has_room(&limits->served, watch->sender, 0);
    allowance_take(&limits->served, watch->sender, !watch->is_over_limit);
    socket_set_receiving(watch, true);
    LIST_INSERT_HEAD(&limits->watches, watch, link);
    pthread_mutex_unlock(&limits->lock);
    return watch;
}

bool socket_is_over_limit(const struct socket_watch *watch)
{
    return watch->is_over_limit;
}

void socket_set_receiving(struct socket_watch *watch, bool is_receiving)
{
    int64_t time = watch->is_over_limit ? OVER_LIMIT_TIME : watch->limits->request_time;
    watch->deadline = is_receiving ? timestamp_monotonic() + time : NEVER;
}

void socket_will_linger(struct socket_watch *watch)
{
    watch->will_linger = true;
}

/* The caller holds the lock. */
static bool begin_lingering(struct socket_watch *watch)
{
    struct connection_limits *limits = watch->limits;
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = watch};
    if (limits->lingering_count >= LINGERING_MAX)
        return false;
    watch->fd = fcntl(watch->fd, F_DUPFD_CLOEXEC, 0);
    if (watch->fd < 0)
        return false;
    shutdown(watch->fd, SHUT_WR);
    watch->is_lingering = true;
    watch->deadline = timestamp_monotonic() + LINGER_TIME;
    limits->lingering_count++;
    epoll_ctl(limits->lingering, EPOLL_CTL_ADD, watch->fd, &event); /* else the sweep ends it */
    return true;
}

void connection_limits_remove(struct socket_watch *watch)
{
    struct connection_limits *limits = watch->limits;
    pthread_mutex_lock(&limits->lock);
    allowance_give_back(&limits->served, watch->sender, !watch->is_over_limit);
    free(watch->sender);
    if (!watch->will_linger || !begin_lingering(watch)) {
        LIST_REMOVE(watch, link);
        free(watch);
    }
    pthread_mutex_unlock(&limits->lock);
}
