#include "cfats/server.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "cfats/connection_table.h"
#include "util/log.h"
#include "util/thread.h"

#define ACCEPT_PAUSE (100 * MILLISECOND) /* when the process is out of descriptors */
#define REPLAY_WAIT (2 * SECOND)         /* at shutdown, for the spool to empty */

enum {
    ACCEPTS_AT_ONCE = 32,
    EVENTS_AT_ONCE = 256
};

struct listener {
    int fd;
    struct net_address address;
    struct net_text name;
    bool is_ready;
    int64_t accept_after;
};

struct cfats_server {
    struct cfats_services services;
    struct cfats_operators *roster;
    struct cfats_premises *premises;
    struct cfats_connection_table crowd;
    struct listener *listeners;
    size_t listener_count;
    size_t damaged_lines;
    int epoll_fd;
    int wake_fd;
    bool was_woken;
    pthread_t thread;
    bool is_running;
    atomic_bool must_stop;
    uint64_t refusals;
    pthread_mutex_t state_lock;
    struct cfats_stats state;
};

/* Every event does the same: it sets a flag, which stays set until the work runs out. */
static bool watch(const struct cfats_server *cfats, int fd, uint32_t events, bool *flag)
{
    struct epoll_event event = {.events = events | EPOLLET, .data.ptr = flag};
    return epoll_ctl(cfats->epoll_fd, EPOLL_CTL_ADD, fd, &event) == 0;
}

static void wait_until(struct cfats_server *cfats, int64_t due)
{
    int64_t left = due - timestamp_monotonic();
    int64_t millis = left <= 0 ? 0 : left > 60 * SECOND ? 60000 : left / MILLISECOND + 1;
    struct epoll_event events[EVENTS_AT_ONCE];
    int count = epoll_wait(cfats->epoll_fd, events, EVENTS_AT_ONCE, (int)millis);
    for (int i = 0; i < count; i++)
        *(bool *)events[i].data.ptr = true;
    eventfd_t wakes;
    if (cfats->was_woken)
        eventfd_read(cfats->wake_fd, &wakes);
    cfats->was_woken = false;
}

static void accept_one(struct cfats_server *cfats, struct listener *listener, int64_t now)
{
    struct net_address peer = {.len = sizeof peer.storage};
    int fd = accept4(listener->fd, (struct sockaddr *)&peer.storage, &peer.len,
                     SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0) {
        listener->is_ready = errno != EAGAIN;
        if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM)
            listener->accept_after = now + ACCEPT_PAUSE;
        return;
    }
    int on = 1;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    struct cfats_connection *connection =
        cfats_connection_table_admit(&cfats->crowd, fd, listener->name.text, &peer, now);
    if (connection && !watch(cfats, fd, EPOLLIN | EPOLLOUT, &connection->wire.is_readable))
        cfats_connection_drop(connection, "The system had no room to watch another connection.");
}

/* Gives the time to call it again. */
static int64_t accept_all(struct cfats_server *cfats, int64_t now)
{
    int64_t due = CFATS_NEVER;
    for (size_t i = 0; i < cfats->listener_count; i++) {
        struct listener *listener = &cfats->listeners[i];
        for (int n = 0; n < ACCEPTS_AT_ONCE && listener->is_ready && now >= listener->accept_after;
             n++)
            accept_one(cfats, listener, now);
        if (listener->is_ready && listener->accept_after < due)
            due = listener->accept_after;
    }
    return due;
}

static void publish_state(struct cfats_server *cfats)
{
    const struct cfats_spooled *oldest = cfats_spool_first(cfats->services.spool);
    struct cfats_stats state = {.connections = cfats->crowd.count,
                                .refusals = cfats->refusals,
                                .spool_bytes = cfats_spool_bytes(cfats->services.spool)};
    if (oldest && oldest->group.count)
        state.spooled_since = oldest->group.entries[0].record.context.arrived;
    for (size_t i = 0; i < cfats->crowd.count; i++) {
        const struct cfats_session *link = &cfats->crowd.connections[i]->link;
        state.up += link->operator_id && !cfats_session_is_over(link);
    }
    pthread_mutex_lock(&cfats->state_lock);
    cfats->state = state;
    pthread_mutex_unlock(&cfats->state_lock);
}

struct cfats_stats cfats_server_stats(struct cfats_server *cfats)
{
    pthread_mutex_lock(&cfats->state_lock);
    struct cfats_stats state = cfats->state;
    pthread_mutex_unlock(&cfats->state_lock);
    return state;
}

/* Does all that is due. Gives the time to call it again, if no event comes first. */
static int64_t turn(struct cfats_server *cfats)
{
    struct cfats_committer *journal = cfats->services.journal;
    int64_t due = accept_all(cfats, timestamp_monotonic());
    cfats_commit_run(journal, timestamp_monotonic());
    int64_t now = timestamp_monotonic();
    int64_t crowd_due = cfats_connection_table_run(&cfats->crowd, now);
    int64_t journal_due = cfats_commit_due(journal, now);
    publish_state(cfats);
    due = crowd_due < due ? crowd_due : due;
    return journal_due < due ? journal_due : due;
}

static void close_listeners(struct cfats_server *cfats)
{
    for (size_t i = 0; i < cfats->listener_count; i++) {
        if (cfats->listeners[i].fd >= 0)
            close(cfats->listeners[i].fd);
        cfats->listeners[i].fd = -1;
        cfats->listeners[i].is_ready = false;
    }
}

static void *serve(void *arg)
{
    struct cfats_server *cfats = arg;
    while (!atomic_load(&cfats->must_stop))
        wait_until(cfats, turn(cfats));

    close_listeners(cfats);
    cfats_connection_table_close_all(&cfats->crowd, timestamp_monotonic());
    for (int64_t due = turn(cfats); cfats->crowd.count > 0; due = turn(cfats))
        wait_until(cfats, due);

    int64_t deadline = timestamp_monotonic() + REPLAY_WAIT;
    for (int64_t due = turn(cfats); cfats_spool_first(cfats->services.spool); due = turn(cfats)) {
        if (cfats_commit_is_unavailable(cfats->services.journal) ||
            timestamp_monotonic() > deadline) {
            log_warning("CFATS records stay in the spool until the next start");
            break;
        }
        wait_until(cfats, due);
    }
    cfats_commit_flush(cfats->services.journal);
    return NULL;
}

/* Every address is checked before any is bound. */
static bool read_addresses(struct cfats_server *cfats, const struct strlist *addresses,
                           struct error *err)
{
    for (size_t i = 0; i < addresses->count; i++) {
        struct listener *listener = MEM_PUSH(cfats->listeners, cfats->listener_count);
        listener->fd = -1;
        if (!net_parse(addresses->items[i], &listener->address, err))
            return FAIL(err, "cfats.listen: %s", err->text);
        if (!net_is_loopback(&listener->address) && !cfats_operators_is_closed(cfats->roster, err))
            return FAIL(err, "cfats.listen: %s is beyond loopback, so %s", addresses->items[i],
                        err->text);
    }
    return true;
}

static bool open_descriptors(struct cfats_server *cfats, struct error *err)
{
    cfats->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
    cfats->wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    bool ok = watch(cfats, cfats->wake_fd, EPOLLIN, &cfats->was_woken);
    for (size_t i = 0; ok && i < cfats->listener_count; i++) {
        struct listener *listener = &cfats->listeners[i];
        if ((listener->fd = net_listen(&listener->address, err)) < 0)
            return FAIL(err, "cfats.listen: %s", err->text);
        listener->name = net_format(&listener->address);
        ok = watch(cfats, listener->fd, EPOLLIN, &listener->is_ready);
    }
    return ok || FAIL(err, "cannot wait for CFATS connections: %s", strerror(errno));
}

struct cfats_server *cfats_server_open(const struct settings *settings, const char *data_dir,
                                       const struct record_signer *author, struct writer *writer,
                                       struct error *err)
{
    struct cfats_server *cfats = mem_alloc(sizeof *cfats);
    struct cfats_services *services = &cfats->services;
    cfats->epoll_fd = cfats->wake_fd = -1;
    cfats->crowd.services = services;
    services->refusals = &cfats->refusals;
    pthread_mutex_init(&cfats->state_lock, NULL);
    if (!(cfats->roster = cfats_operators_load(settings, err)) ||
        (settings->cfats_premises &&
         !(cfats->premises = cfats_premises_load(settings->cfats_premises, err))) ||
        !read_addresses(cfats, &settings->cfats_listen, err) || !open_descriptors(cfats, err) ||
        !(services->spool = cfats_spool_open(data_dir, &cfats->damaged_lines, err))) {
        cfats_server_free(cfats);
        return NULL;
    }
    services->rules = (struct cfats_rules){settings, cfats->roster, author, cfats->premises};
    services->journal = cfats_commit_new(writer, services->spool, cfats->wake_fd);
    return cfats;
}

const char *cfats_server_address(const struct cfats_server *cfats, size_t index)
{
    return index < cfats->listener_count ? cfats->listeners[index].name.text : NULL;
}

void cfats_server_start(struct cfats_server *cfats)
{
    cfats_connection_table_recover(&cfats->crowd, cfats->damaged_lines);
    cfats->thread = thread_start("cfats", serve, cfats);
    cfats->is_running = true;
}

void cfats_server_stop(struct cfats_server *cfats)
{
    if (!cfats || !cfats->is_running)
        return;
    atomic_store(&cfats->must_stop, true);
    eventfd_write(cfats->wake_fd, 1);
    pthread_join(cfats->thread, NULL);
    cfats->is_running = false;
}

void cfats_server_free(struct cfats_server *cfats)
{
    if (!cfats)
        return;
    close_listeners(cfats);
    cfats_commit_free(cfats->services.journal);
    cfats_spool_free(cfats->services.spool);
    cfats_operators_free(cfats->roster);
    cfats_premises_free(cfats->premises);
    if (cfats->epoll_fd >= 0)
        close(cfats->epoll_fd);
    if (cfats->wake_fd >= 0)
        close(cfats->wake_fd);
    pthread_mutex_destroy(&cfats->state_lock);
    free(cfats->crowd.connections);
    free(cfats->listeners);
    free(cfats);
}
