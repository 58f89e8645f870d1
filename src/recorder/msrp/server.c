#include "recorder/msrp/server.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "recorder/msrp/connection.h"
#include "util/encoding.h"
#include "util/log.h"
#include "util/text.h"
#include "util/timestamp.h"

#define TICK (100 * MILLISECOND)
#define DRAIN_TIME (SECOND / 2)
#define WARNING_TIME (60 * SECOND)

enum {
    CONNECTIONS_MAX = 1024,
    ACCEPTS_AT_ONCE = 64,
    KEEPALIVE_SECONDS = 60
};

struct listener {
    int fd;
    unsigned port; /* 0 until it is opened */
};

struct msrp_server {
    const struct settings *settings;
    struct net_address local;
    const char *host;
    const struct rtp_receiver *receiver;
    pthread_t thread;

    /* The streams' lock guards the rest too. */
    struct msrp_streams streams;
    struct listener listeners[2]; /* by `is_secure` */
    SSL_CTX *tls;
    struct msrp_connection *connections[CONNECTIONS_MAX]; /* oldest first */
    size_t connection_count;
    uint64_t last_number; /* of a stream or a connection */
    int64_t next_warning;
    bool is_stopping;
};

/* As with RTP, a peer's SDP may name another host as the sender of its media. */
static bool admits(const struct msrp_server *server, const struct net_address *peer)
{
    for (size_t i = 0; i < server->streams.count; i++) {
        const struct net_address *source = &server->streams.items[i]->source;
        if (source->len && net_same_host(source, peer))
            return true;
    }
    return rtp_receiver_admits(server->receiver, peer);
}

static void remove_ended_connections(struct msrp_server *server)
{
    size_t kept = 0;
    for (size_t i = 0; i < server->connection_count; i++) {
        if (msrp_connection_has_ended(server->connections[i]))
            msrp_connection_free(server->connections[i]);
        else
            server->connections[kept++] = server->connections[i];
    }
    server->connection_count = kept;
}

/* Once half of the places are taken, each new connection ends the oldest that no stream uses. */
static bool make_room(struct msrp_server *server)
{
    remove_ended_connections(server);
    size_t count = server->connection_count;
    for (size_t i = 0, excess = count > CONNECTIONS_MAX / 2 ? count - CONNECTIONS_MAX / 2 : 0;
         excess && i < count - count / 4; i++) {
        if (msrp_streams_use(&server->streams, msrp_connection_number(server->connections[i])))
            continue;
        msrp_connection_stop(server->connections[i]);
        excess--;
    }
    return count < CONNECTIONS_MAX;
}

static uint64_t add_connection(struct msrp_server *server, int fd, bool is_secure,
                               const struct net_address *peer, uint64_t opener)
{
    int on = 1, idle = KEEPALIVE_SECONDS;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
    setsockopt(fd, IPPROTO_TCP, TCP_KEEPIDLE, &idle, sizeof idle);
    server->connections[server->connection_count++] = msrp_connection_start(
        &(struct msrp_connection_setup){&server->streams, ++server->last_number, fd,
                                        is_secure ? server->tls : NULL, *peer, opener});
    return server->last_number;
}

static void turn_away(struct msrp_server *server, int fd, const struct net_address *peer,
                      const char *cause)
{
    close(fd);
    if (timestamp_monotonic() < server->next_warning)
        return;
    log_warning("an MSRP connection from %s is refused: %s", net_format(peer).text, cause);
    server->next_warning = timestamp_monotonic() + WARNING_TIME;
}

/* Returns false if connections wait and cannot be taken, as when there are no descriptors. */
static bool accept_waiting(struct msrp_server *server, bool is_secure)
{
    for (int i = 0; server->listeners[is_secure].port && i < ACCEPTS_AT_ONCE; i++) {
        struct net_address peer = {.len = sizeof peer.storage};
        int fd = accept4(server->listeners[is_secure].fd, (struct sockaddr *)&peer.storage,
                         &peer.len, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0)
            return errno == EAGAIN;
        if (!admits(server, &peer))
            turn_away(server, fd, &peer, "it is not in recorder.peers");
        else if (!make_room(server))
            turn_away(server, fd, &peer, "there are too many");
        else
            add_connection(server, fd, is_secure, &peer, 0);
    }
    return true;
}

static void connect_if_due(struct msrp_server *server, struct msrp_stream *stream)
{
    if (!stream->target.len || stream->connection || timestamp_monotonic() < stream->next_attempt ||
        !make_room(server))
        return;
    struct net_address local = server->local;
    int family = stream->target.storage.ss_family;
    int fd = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return;
    net_set_port(&local, 0);
    if (family == local.storage.ss_family && bind(fd, (struct sockaddr *)&local.storage, local.len))
        close(fd);
    else
        stream->connection =
            add_connection(server, fd, stream->is_secure, &stream->target, stream->number);
}

static void *run(void *arg)
{
    struct msrp_server *server = arg;
    struct msrp_streams *streams = &server->streams;
    pthread_mutex_lock(&streams->lock);
    while (!server->is_stopping) {
        struct pollfd ready[COUNT_OF(server->listeners)];
        for (size_t i = 0; i < COUNT_OF(ready); i++) {
            bool is_open = accept_waiting(server, i) && server->listeners[i].port;
            ready[i] = (struct pollfd){is_open ? server->listeners[i].fd : -1, POLLIN, 0};
        }
        for (size_t i = 0; i < streams->count; i++)
            connect_if_due(server, streams->items[i]);
        remove_ended_connections(server);
        pthread_mutex_unlock(&streams->lock);
        poll(ready, COUNT_OF(ready), TICK / MILLISECOND);
        pthread_mutex_lock(&streams->lock);
    }
    for (size_t i = 0; i < server->connection_count; i++)
        msrp_connection_stop(server->connections[i]);
    pthread_mutex_unlock(&streams->lock);
    return NULL;
}

struct msrp_server *msrp_server_start(const struct settings *settings,
                                      const struct net_address *local, const char *host,
                                      const struct rtp_receiver *receiver)
{
    struct msrp_server *server = mem_alloc(sizeof *server);
    server->settings = settings;
    server->local = *local;
    server->host = host;
    server->receiver = receiver;
    pthread_mutex_init(&server->streams.lock, NULL);
    pthread_cond_init(&server->streams.changed, NULL);
    server->thread = thread_start("msrp", run, server);
    return server;
}

void msrp_server_stop(struct msrp_server *server)
{
    if (!server)
        return;
    pthread_mutex_lock(&server->streams.lock);
    server->is_stopping = true;
    pthread_mutex_unlock(&server->streams.lock);
    pthread_join(server->thread, NULL);
    for (size_t i = 0; i < server->connection_count; i++)
        msrp_connection_free(server->connections[i]);
    for (size_t i = 0; i < COUNT_OF(server->listeners); i++)
        if (server->listeners[i].port)
            close(server->listeners[i].fd);
    link_context_free(server->tls);
    free(server->streams.items);
    free(server);
}

static bool open_listener(struct msrp_server *server, struct listener *listener, struct error *err)
{
    const struct recorder_settings *range = &server->settings->recorder;
    struct net_address address = server->local;
    for (size_t port = range->first_port; !listener->port && port <= range->last_port; port++) {
        net_set_port(&address, (unsigned)port);
        if ((listener->fd = net_listen(&address, err)) >= 0)
            listener->port = (unsigned)port;
    }
    return listener->port || FAIL(err, "no MSRP port can be opened: %s", err->text);
}

static bool load_certificate(struct msrp_server *server, struct error *err)
{
    const struct settings *settings = server->settings;
    if (!settings->tls_certificate)
        return FAIL(err, "MSRP over TLS needs tls.certificate");
    if (!server->tls)
        server->tls = link_context_new(settings->tls_certificate, settings->tls_key,
                                       settings->recorder.client_authority, err);
    return server->tls != NULL;
}

unsigned msrp_server_port(struct msrp_server *server, bool is_secure, struct error *err)
{
    struct listener *listener = &server->listeners[is_secure];
    pthread_mutex_lock(&server->streams.lock);
    bool ok = (!is_secure || load_certificate(server, err)) && open_listener(server, listener, err);
    pthread_mutex_unlock(&server->streams.lock);
    return ok ? listener->port : 0;
}

/* We connect to the path's address, or to that of the c= and m= lines if the path has a name. */
static void choose_target(struct msrp_stream *stream)
{
    struct net_address target = stream->source;
    struct error err;
    free(stream->unreached);
    stream->unreached = NULL;
    stream->target.len = 0;
    if (!text_same(stream->setup, "active"))
        return;
    if (!stream->peer_path)
        error_set(&err, "its SDP has no a=path");
    else if (!msrp_path_address(stream->peer_path, &target) && !(target = stream->source).len)
        error_set(&err, "its SDP has no IP address");
    else if (!rtp_receiver_admits(stream->server->receiver, &target))
        error_set(&err, "%s is not in recorder.peers", net_format(&target).text);
    else
        stream->target = target;
    stream->unreached = stream->target.len ? NULL : mem_copy(err.text);
    stream->next_attempt = timestamp_monotonic() + TICK; /* our answer must arrive first */
}

static char *copy_line(const char *text)
{
    return text_is_blank(text) ? NULL : text_trim(mem_copy_n(text, strcspn(text, "\r\n")));
}

/* With no a=setup, the side that made the offer connects. */
static const char *role_for(const struct msrp_stream *stream, const struct msrp_offer *offer)
{
    if (!offer->path && !offer->source)
        return "actpass";
    if (offer->setup && !text_starts(offer->setup, "actpass"))
        return text_starts(offer->setup, "passive") ? "active" : "passive";
    bool is_active = text_same(stream->setup, "active");
    return is_active || (!offer->setup && text_same(stream->setup, "actpass")) ? "active"
                                                                               : "passive";
}

static void apply_offer(struct msrp_stream *stream, const struct msrp_offer *offer)
{
    const char *role = role_for(stream, offer);
    char *path = copy_line(offer->path);
    bool is_same = text_same(role, stream->setup) && text_same(path, stream->peer_path);
    free(stream->peer_path);
    free(stream->fingerprint);
    stream->peer_path = path;
    stream->fingerprint = copy_line(offer->fingerprint);
    stream->source = offer->source ? *offer->source : (struct net_address){0};
    stream->setup = role;
    if (!is_same)
        stream->connection = 0;
    if (!stream->connection)
        choose_target(stream);
}

struct msrp_stream *msrp_server_add(struct msrp_server *server, int fd,
                                    const struct msrp_offer *offer, int64_t began)
{
    struct msrp_stream *stream = mem_alloc(sizeof *stream);
    struct buf id = {0};
    uuid_t random;
    uuid_generate_random(random);
    encoding_hex(&id, random, sizeof random);
    memcpy(stream->session_id, id.data, sizeof stream->session_id);
    buf_free(&id);
    bool is_ipv6 = strchr(server->host, ':');
    stream->server = server;
    stream->is_secure = offer->is_secure;
    stream->track = msrp_track_new(fd, began);
    stream->path = mem_format("msrp%s://%s%s%s:%u/%s;tcp", offer->is_secure ? "s" : "",
                              is_ipv6 ? "[" : "", server->host, is_ipv6 ? "]" : "",
                              server->listeners[offer->is_secure].port, stream->session_id);
    apply_offer(stream, offer);
    pthread_mutex_lock(&server->streams.lock);
    stream->number = ++server->last_number;
    *MEM_PUSH(server->streams.items, server->streams.count) = stream;
    pthread_mutex_unlock(&server->streams.lock);
    return stream;
}

void msrp_server_update(struct msrp_stream *stream, const struct msrp_offer *offer)
{
    pthread_mutex_lock(&stream->server->streams.lock);
    apply_offer(stream, offer);
    pthread_mutex_unlock(&stream->server->streams.lock);
}

/* Only the caller's thread changes what this reads. */
void msrp_server_describe(struct msrp_stream *stream, struct buf *out)
{
    buf_printf(out,
               "a=accept-types:text/plain message/cpim *\r\na=accept-wrapped-types:*\r\n"
               "a=max-size:%d\r\na=path:%s\r\na=setup:%s\r\n",
               MSRP_MESSAGE_BYTES_MAX, stream->path, stream->setup);
    if (!stream->is_secure)
        return;
    buf_puts(out, "a=fingerprint:");
    link_add_fingerprint(stream->server->tls, out);
    buf_puts(out, "\r\n");
}

int64_t msrp_server_last_activity(struct msrp_stream *stream)
{
    pthread_mutex_lock(&stream->server->streams.lock);
    int64_t last = stream->last_activity;
    pthread_mutex_unlock(&stream->server->streams.lock);
    return last;
}

/* A stream's first request may come on any connection, and a later one on a new connection. */
static bool may_have_input(const struct msrp_stream *stream)
{
    const struct msrp_server *server = stream->server;
    for (size_t i = 0; i < server->connection_count; i++) {
        uint64_t number = msrp_connection_number(server->connections[i]);
        if ((!stream->connection || stream->connection == number ||
             !msrp_streams_use(&server->streams, number)) &&
            msrp_connection_has_input(server->connections[i]))
            return true;
    }
    return false;
}

/* Takes the lock once the requests that arrived before the SIP request are in the file. */
static void lock_after_input(struct msrp_stream *stream)
{
    struct msrp_streams *streams = &stream->server->streams;
    int64_t deadline = timestamp_monotonic() + DRAIN_TIME;
    pthread_mutex_lock(&streams->lock);
    accept_waiting(stream->server, stream->is_secure);
    while (may_have_input(stream) && timestamp_monotonic() < deadline)
        thread_wait(&streams->changed, &streams->lock, timestamp_monotonic() + TICK / 10);
}

char *msrp_server_split(struct msrp_stream *stream, int fd, int64_t began, struct recording *old)
{
    lock_after_input(stream);
    struct msrp_track next = msrp_track_continue(&stream->track, fd, began);
    char *missing = msrp_track_end(&stream->track, old);
    stream->track = next;
    pthread_mutex_unlock(&stream->server->streams.lock);
    return missing;
}

static void note_unread_input(struct msrp_stream *stream)
{
    const struct msrp_server *server = stream->server;
    if (stream->unreached)
        strlist_note(&stream->track.missing, "the peer was not reached: %s", stream->unreached);
    for (size_t i = 0; i < server->connection_count; i++)
        if (msrp_connection_number(server->connections[i]) == stream->connection &&
            (msrp_connection_has_input(server->connections[i]) ||
             msrp_connection_is_paused(server->connections[i])))
            msrp_track_lose(&stream->track, "its connection had unread requests at the end");
}

char *msrp_server_end(struct msrp_stream *stream, struct recording *recording)
{
    struct msrp_streams *streams = &stream->server->streams;
    lock_after_input(stream);
    note_unread_input(stream);
    for (size_t i = 0; i < streams->count; i++)
        if (streams->items[i] == stream)
            streams->items[i] = streams->items[--streams->count];
    pthread_mutex_unlock(&streams->lock);
    char *missing = msrp_track_end(&stream->track, recording);
    free(stream->path);
    free(stream->peer_path);
    free(stream->fingerprint);
    free(stream->unreached);
    free(stream);
    return missing;
}
