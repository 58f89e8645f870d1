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

struct cfats_listener {
    int fd;
    struct net_address address;
    struct net_text name;
    bool is_ready;
    int64_t accept_after;
};

struct cfats_server {
    struct cfats_services services;
    struct cfats_operators *operators;
    struct cfats_premises *premises;
    struct cfats_connection_table table;
    struct cfats_listener *listeners;
    size_t listener_count;
    size_t damaged_lines;
    int epoll_fd;
    int wake_fd;
    bool was_woken;
    pthread_t thread;
    bool is_running;
    atomic_bool must_stop;
    uint64_t refusals;
    pthread_mutex_t stats_lock;
    struct cfats_stats stats;
};

/* An event only sets `flag`, which stays set until there is no more work on the descriptor. */
static bool watch(const struct cfats_server *server, int fd, uint32_t events, bool *flag)
{
    struct epoll_event event = {.events = events | EPOLLET, .data.ptr = flag};
    return epoll_ctl(server->epoll_fd, EPOLL_CTL_ADD, fd, &event) == 0;
}

static void wait_until(struct cfats_server *server, int64_t due)
{
    int64_t left = due - timestamp_monotonic();
    int64_t millis = left <= 0 ? 0 : left > 60 * SECOND ? 60000 : left / MILLISECOND + 1;
    struct epoll_event events[EVENTS_AT_ONCE];
    int count = epoll_wait(server->epoll_fd, events, EVENTS_AT_ONCE, (int)millis);
    for (int i = 0; i < count; i++)
        *(bool *)events[i].data.ptr = true;
    eventfd_t wakes;
    if (server->was_woken)
        eventfd_read(server->wake_fd, &wakes);
    server->was_woken = false;
}

static void accept_one(struct cfats_server *server, struct cfats_listener *listener, int64_t now)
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
        cfats_connection_table_admit(&server->table, fd, listener->name.text, &peer, now);
    if (connection && !watch(server, fd, EPOLLIN | EPOLLOUT, &connection->sock.is_readable))
        cfats_connection_drop(connection, "The system had no room to watch another connection.");
}

/* Returns when to call it again. */
static int64_t accept_all(struct cfats_server *server, int64_t now)
{
    int64_t due = CFATS_NEVER;
    for (size_t i = 0; i < server->listener_count; i++) {
        struct cfats_listener *listener = &server->listeners[i];
        for (int n = 0; n < ACCEPTS_AT_ONCE && listener->is_ready && now >= listener->accept_after;
             n++)
            accept_one(server, listener, now);
        if (listener->is_ready && listener->accept_after < due)
            due = listener->accept_after;
    }
    return due;
}

static void publish_stats(struct cfats_server *server)
{
    const struct cfats_spooled *oldest = cfats_spool_first(server->services.spool);
    struct cfats_stats stats = {.connections = server->table.count,
                                .refusals = server->refusals,
                                .spool_bytes = cfats_spool_bytes(server->services.spool)};
    if (oldest && oldest->group.count)
        stats.spooled_since = oldest->group.entries[0].record.context.arrived;
    for (size_t i = 0; i < server->table.count; i++) {
        const struct cfats_session *session = &server->table.connections[i]->session;
        stats.up += session->operator_id && !cfats_session_is_over(session);
    }
    pthread_mutex_lock(&server->stats_lock);
    server->stats = stats;
    pthread_mutex_unlock(&server->stats_lock);
}

struct cfats_stats cfats_server_stats(struct cfats_server *server)
{
    pthread_mutex_lock(&server->stats_lock);
    struct cfats_stats stats = server->stats;
    pthread_mutex_unlock(&server->stats_lock);
    return stats;
}

/* One pass of the event loop. Returns when to call it again if no event comes first. */
static int64_t run_once(struct cfats_server *server)
{
    struct cfats_committer *committer = server->services.committer;
    int64_t due = accept_all(server, timestamp_monotonic());
    cfats_commit_run(committer, timestamp_monotonic());
    int64_t now = timestamp_monotonic();
    int64_t table_due = cfats_connection_table_run(&server->table, now);
    int64_t commit_due = cfats_commit_due(committer, now);
    publish_stats(server);
    due = table_due < due ? table_due : due;
    return commit_due < due ? commit_due : due;
}

static void close_listeners(struct cfats_server *server)
{
    for (size_t i = 0; i < server->listener_count; i++) {
        if (server->listeners[i].fd >= 0)
            close(server->listeners[i].fd);
        server->listeners[i].fd = -1;
        server->listeners[i].is_ready = false;
    }
}

static void *serve(void *arg)
{
    struct cfats_server *server = arg;
    while (!atomic_load(&server->must_stop))
        wait_until(server, run_once(server));

    close_listeners(server);
    cfats_connection_table_close_all(&server->table, timestamp_monotonic());
    for (int64_t due = run_once(server); server->table.count > 0; due = run_once(server))
        wait_until(server, due);

    int64_t deadline = timestamp_monotonic() + REPLAY_WAIT;
    for (int64_t due = run_once(server); cfats_spool_first(server->services.spool);
         due = run_once(server)) {
        if (cfats_commit_is_unavailable(server->services.committer) ||
            timestamp_monotonic() > deadline) {
            log_warning("CFATS records stay in the spool until the next start");
            break;
        }
        wait_until(server, due);
    }
    cfats_commit_flush(server->services.committer);
    return NULL;
}

/* Every address is checked before any is bound. */
static bool read_addresses(struct cfats_server *server, const struct strlist *addresses,
                           struct error *err)
{
    for (size_t i = 0; i < addresses->count; i++) {
        struct cfats_listener *listener = MEM_PUSH(server->listeners, server->listener_count);
        listener->fd = -1;
        if (!net_parse(addresses->items[i], &listener->address, err))
            return FAIL(err, "cfats.listen: %s", err->text);
        if (!net_is_loopback(&listener->address) &&
            !cfats_operators_is_closed(server->operators, err))
            return FAIL(err, "cfats.listen: %s is beyond loopback, so %s", addresses->items[i],
                        err->text);
    }
    return true;
}

static bool open_descriptors(struct cfats_server *server, struct error *err)
{
    server->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
    server->wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    bool ok = watch(server, server->wake_fd, EPOLLIN, &server->was_woken);
    for (size_t i = 0; ok && i < server->listener_count; i++) {
        struct cfats_listener *listener = &server->listeners[i];
        if ((listener->fd = net_listen(&listener->address, err)) < 0)
            return FAIL(err, "cfats.listen: %s", err->text);
        listener->name = net_format(&listener->address);
        ok = watch(server, listener->fd, EPOLLIN, &listener->is_ready);
    }
    return ok || FAIL(err, "cannot wait for CFATS connections: %s", strerror(errno));
}

struct cfats_server *cfats_server_open(const struct settings *settings, const char *data_dir,
                                       const struct record_signer *author, struct writer *writer,
                                       struct error *err)
{
    struct cfats_server *server = mem_alloc(sizeof *server);
    struct cfats_services *services = &server->services;
    server->epoll_fd = server->wake_fd = -1;
    server->table.services = services;
    services->refusals = &server->refusals;
    pthread_mutex_init(&server->stats_lock, NULL);
    if (!(server->operators = cfats_operators_load(settings, err)) ||
        (settings->cfats_premises &&
         !(server->premises = cfats_premises_load(settings->cfats_premises, err))) ||
        !read_addresses(server, &settings->cfats_listen, err) || !open_descriptors(server, err) ||
        !(services->spool = cfats_spool_open(data_dir, &server->damaged_lines, err))) {
        cfats_server_free(server);
        return NULL;
    }
    services->rules = (struct cfats_rules){settings, server->operators, author, server->premises};
    services->committer = cfats_commit_new(writer, services->spool, server->wake_fd);
    return server;
}

const char *cfats_server_address(const struct cfats_server *server, size_t index)
{
    return index < server->listener_count ? server->listeners[index].name.text : NULL;
}

void cfats_server_start(struct cfats_server *server)
{
    cfats_connection_table_recover(&server->table, server->damaged_lines);
    server->thread = thread_start("cfats", serve, server);
    server->is_running = true;
}

void cfats_server_stop(struct cfats_server *server)
{
    if (!server || !server->is_running)
        return;
    atomic_store(&server->must_stop, true);
    eventfd_write(server->wake_fd, 1);
    pthread_join(server->thread, NULL);
    server->is_running = false;
}

void cfats_server_free(struct cfats_server *server)
{
    if (!server)
        return;
    close_listeners(server);
    cfats_commit_free(server->services.committer);
    cfats_spool_free(server->services.spool);
    cfats_operators_free(server->operators);
    cfats_premises_free(server->premises);
    if (server->epoll_fd >= 0)
        close(server->epoll_fd);
    if (server->wake_fd >= 0)
        close(server->wake_fd);
    pthread_mutex_destroy(&server->stats_lock);
    free(server->table.connections);
    free(server->listeners);
    free(server);
}
