#include "recorder/msrp/connection.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "util/encoding.h"
#include "util/log.h"
#include "util/text.h"
#include "util/timestamp.h"

#define TAKEOVER_TIME (2 * SECOND) /* for another connection to finish its request */
#define UNUSED_TIME (30 * SECOND)
#define RECONNECT_TIME SECOND

#define OK "200 OK"
#define WRONG_CERTIFICATE "the peer's certificate is not the one that its SDP names"

enum {
    POLL_MILLISECONDS = 1000,
    UNSENT_BYTES_MAX = 1 << 20 /* reading pauses while the peer leaves this much unread */
};

/* A file that must be synced before the waiting replies are sent. */
struct unsynced {
    uint64_t stream;
    int64_t began; /* tells the stream's files apart */
    int fd;
};

struct msrp_connection {
    struct msrp_connection_setup setup;
    struct link link;
    pthread_t thread;
    struct msrp_framer framer;
    struct buf in, held, out; /* replies are held until the sync */
    struct unsynced *unsynced;
    size_t unsynced_count;
    int64_t last_use;
    bool has_warned;

    /* The request being read. */
    struct msrp_head head;
    uint64_t stream;    /* that takes it, or 0 */
    const char *status; /* code and comment; NULL once it is answered */

    /* Guarded by the streams' lock. */
    bool is_reading, is_paused, has_ended;
};

static void warn(struct msrp_connection *connection, const char *what)
{
    if (!connection->has_warned)
        log_warning("MSRP with %s: %s", net_format(&connection->setup.peer).text, what);
    connection->has_warned = true;
}

static void add_request(struct buf *out, const char *method, const char *to, const char *from,
                        const char *headers)
{
    struct id_key random = id_new();
    struct buf id = {0};
    encoding_hex(&id, random.bytes, sizeof random.bytes);
    buf_printf(out, "MSRP %s %s\r\nTo-Path: %s\r\nFrom-Path: %s\r\n%s-------%s$\r\n", id.data,
               method, to, from, headers, id.data);
    buf_free(&id);
}

/* A response goes only to the previous hop. `stream` may be NULL. */
static void respond(struct msrp_connection *connection, const struct msrp_stream *stream)
{
    const struct msrp_head *head = &connection->head;
    const char *status = connection->status;
    const char *to = head->from_path ? head->from_path : stream ? stream->peer_path : NULL;
    const char *from = stream ? stream->path : head->to_path;
    connection->status = NULL;
    if (status && to && from && (text_same(status, OK) ? head->wants_ok : head->wants_errors))
        buf_printf(&connection->held,
                   "MSRP %s %s\r\nTo-Path: %.*s\r\nFrom-Path: %.*s\r\n-------%s$\r\n",
                   head->transaction, status, (int)strcspn(to, " \t"), to,
                   (int)strcspn(from, " \t"), from, head->transaction);
}

static void report_success(struct msrp_connection *connection, const struct msrp_stream *stream,
                           const struct msrp_message *message)
{
    const char *to = connection->head.from_path ? connection->head.from_path : stream->peer_path;
    uint64_t bytes = msrp_message_bytes(message);
    char *headers = mem_format("Message-ID: %s\r\nByte-Range: 1-%" PRIu64 "/%" PRIu64
                               "\r\nStatus: 000 " OK "\r\n",
                               message->id, bytes, bytes);
    if (to && *message->id)
        add_request(&connection->held, "REPORT", to, stream->path, headers);
    free(headers);
}

/* The descriptor is a copy, because the stream may end before the sync does. */
static void sync_before_replying(struct msrp_connection *connection,
                                 const struct msrp_stream *stream)
{
    for (size_t i = 0; i < connection->unsynced_count; i++)
        if (connection->unsynced[i].stream == stream->number &&
            connection->unsynced[i].began == stream->track.began)
            return;
    *MEM_PUSH(connection->unsynced, connection->unsynced_count) = (struct unsynced){
        stream->number, stream->track.began, fcntl(stream->track.writer.fd, F_DUPFD_CLOEXEC, 0)};
}

/* Notes a loss in each stream that uses the connection. With no reason, it is only counted. */
static void discard(struct msrp_connection *connection, const char *reason)
{
    const struct msrp_streams *streams = connection->setup.streams;
    for (size_t i = 0; i < streams->count; i++) {
        if (streams->items[i]->connection != connection->setup.number)
            continue;
        streams->items[i]->track.discarded++;
        if (reason)
            msrp_track_lose(&streams->items[i]->track, reason);
    }
}

/*
 * RFC 4975 would refuse a second connection. But a peer reconnects when its first has failed, which
 * we may not know yet, so the stream is taken from any connection that has its secret.
 */
static struct msrp_stream *wait_for_stream(struct msrp_connection *connection)
{
    struct msrp_streams *streams = connection->setup.streams;
    int64_t deadline = timestamp_monotonic() + TAKEOVER_TIME;
    struct msrp_stream *stream;
    while ((stream = msrp_streams_at(streams, connection->head.to_path)) && stream->writer &&
           timestamp_monotonic() < deadline)
        thread_wait(&streams->changed, &streams->lock, deadline);
    return stream;
}

/* Through a relay, the certificate is the relay's. */
static bool has_wrong_certificate(const struct msrp_connection *connection,
                                  const struct msrp_stream *stream)
{
    return !(stream->peer_path && strpbrk(stream->peer_path, " \t")) &&
           link_contradicts(&connection->link, stream->fingerprint);
}

static void begin_request(struct msrp_connection *connection, struct span text)
{
    struct msrp_head *head = &connection->head;
    msrp_head_free(head);
    msrp_head_read(head, text);
    struct msrp_stream *stream = wait_for_stream(connection);
    connection->stream = 0;
    if (!stream) {
        warn(connection, "a request names a session that does not exist");
        connection->status = "481 Session does not exist";
        discard(connection, NULL);
    } else if ((stream->is_secure && !connection->link.tls) ||
               has_wrong_certificate(connection, stream)) {
        msrp_track_lose(&stream->track, connection->link.tls
                                            ? "requests were refused: " WRONG_CERTIFICATE
                                            : "requests were refused: they came without TLS");
        stream->track.discarded++;
        connection->status = "403 Forbidden";
    } else {
        connection->status = text_same(head->method, "SEND") ? OK : "501 Unknown method";
        connection->stream = stream->number;
        stream->connection = stream->writer = connection->setup.number;
    }
}

/* The stream that takes the current request, or NULL if it has ended or has been taken over. */
static struct msrp_stream *current_stream(struct msrp_connection *connection)
{
    if (!connection->stream)
        return NULL;
    struct msrp_stream *stream =
        msrp_streams_numbered(connection->setup.streams, connection->stream);
    if (stream && stream->writer == connection->setup.number)
        return stream;
    if (stream)
        msrp_track_lose(&stream->track, "the end of a chunk came after another connection's");
    if (connection->status)
        connection->status =
            stream ? "506 Session is on another connection" : "481 Session does not exist";
    connection->stream = 0;
    return NULL;
}

static void take_part(struct msrp_connection *connection, enum msrp_part part, struct span bytes)
{
    if (part == MSRP_HEAD)
        begin_request(connection, bytes);
    struct msrp_stream *stream = current_stream(connection);
    if (!stream) {
        respond(connection, NULL);
        return;
    }
    struct msrp_message *closed = msrp_track_add(&stream->track, part, bytes);
    stream->last_activity = timestamp_monotonic();
    /* An early refusal lets the sender break the chunk off. */
    if (stream->track.is_refused && connection->status) {
        connection->status = "413 Stop sending this message";
        respond(connection, stream);
    }
    if (part == MSRP_END) {
        size_t held = connection->held.len;
        respond(connection, stream);
        if (closed && connection->head.wants_success_report && msrp_message_is_whole(closed) &&
            !stream->track.is_refused)
            report_success(connection, stream, closed);
        if (connection->held.len > held)
            sync_before_replying(connection, stream);
        stream->writer = 0;
    }
    msrp_message_free(closed);
}

/* Our own SEND is the only request that gets a response. If it fails, we connect again. */
static bool is_welcome(struct msrp_connection *connection)
{
    struct msrp_stream *opener =
        msrp_streams_numbered(connection->setup.streams, connection->setup.opener);
    const char *code = connection->head.method;
    bool is_refused = isdigit((unsigned char)*code) && !text_same(code, "200");
    if (opener) {
        free(opener->unreached);
        opener->unreached = is_refused ? mem_format("the peer answered %.3s", code) : NULL;
    }
    return !opener || !is_refused;
}

/* Returns false if the connection must end. */
static bool take_input(struct msrp_connection *connection, bool is_last)
{
    struct span input = mime_span(buf_text(&connection->in), connection->in.len), bytes;
    enum msrp_part part;
    bool ok = true;
    while ((part = msrp_framer_next(&connection->framer, &input, &bytes)) > MSRP_MALFORMED) {
        take_part(connection, part, bytes);
        if (part == MSRP_HEAD)
            ok &= is_welcome(connection);
    }
    if (part == MSRP_MALFORMED) {
        warn(connection, "it sent bytes that are not MSRP, so the connection is closed");
        discard(connection, "bytes that are not MSRP were dropped, with the rest of a connection");
    } else if (is_last && connection->framer.is_in_body) {
        take_part(connection, MSRP_BODY, input);
    }
    if (connection->in.len)
        buf_drop_front(&connection->in, connection->in.len - mime_len(input));
    return ok && part != MSRP_MALFORMED;
}

/* If a sync fails, the replies are never sent. */
static bool release_replies(struct msrp_connection *connection)
{
    struct msrp_streams *streams = connection->setup.streams;
    bool ok = true;
    for (size_t i = 0; i < connection->unsynced_count; i++) {
        const struct unsynced *file = &connection->unsynced[i];
        if (fdatasync(file->fd) != 0) {
            struct error err;
            ok = FAIL(&err, "cannot sync a recording: %s", strerror(errno));
            log_error("%s", err.text);
            pthread_mutex_lock(&streams->lock);
            struct msrp_stream *stream = msrp_streams_numbered(streams, file->stream);
            if (stream) {
                msrp_track_lose(&stream->track, err.text);
                stream->track.has_failed = true;
            }
            pthread_mutex_unlock(&streams->lock);
        }
        close(file->fd);
    }
    connection->unsynced_count = 0;
    if (ok)
        buf_add(&connection->out, buf_text(&connection->held), connection->held.len);
    buf_truncate(&connection->held, 0);
    return ok;
}

static bool receive(struct msrp_connection *connection)
{
    struct msrp_streams *streams = connection->setup.streams;
    pthread_mutex_lock(&streams->lock);
    connection->is_reading = true;
    pthread_mutex_unlock(&streams->lock);
    bool is_open = link_read(&connection->link, &connection->in);
    pthread_mutex_lock(&streams->lock);
    bool ok = take_input(connection, !is_open);
    connection->is_reading = false;
    pthread_cond_broadcast(&streams->changed);
    pthread_mutex_unlock(&streams->lock);
    return release_replies(connection) && ok && is_open;
}

/* A peer may connect long before its first request, or keep a connection for its next session. */
static bool is_wanted(struct msrp_connection *connection)
{
    struct msrp_streams *streams = connection->setup.streams;
    int64_t now = timestamp_monotonic();
    pthread_mutex_lock(&streams->lock);
    bool is_used = msrp_streams_use(streams, connection->setup.number);
    connection->last_use = streams->count ? now : connection->last_use;
    connection->is_paused = connection->out.len >= UNSENT_BYTES_MAX;
    pthread_mutex_unlock(&streams->lock);
    return connection->setup.opener ? is_used : now - connection->last_use < UNUSED_TIME;
}

static void serve(struct msrp_connection *connection)
{
    for (bool is_open = true; is_open && is_wanted(connection);) {
        struct pollfd ready = {
            connection->link.fd,
            (short)((connection->is_paused ? 0 : POLLIN) | (connection->out.len ? POLLOUT : 0)), 0};
        poll(&ready, 1, POLL_MILLISECONDS);
        if (ready.revents & ~POLLOUT)
            is_open = receive(connection);
        /* What a peer sent before it hung up is still read. */
        if (!link_write(&connection->link, &connection->out))
            buf_truncate(&connection->out, 0);
    }
}

/* The side that connects must send a request at once, to say which session it wants. */
static bool greet(struct msrp_connection *connection, struct error *err)
{
    struct msrp_streams *streams = connection->setup.streams;
    pthread_mutex_lock(&streams->lock);
    const struct msrp_stream *stream = msrp_streams_numbered(streams, connection->setup.opener);
    bool ok = !stream || !has_wrong_certificate(connection, stream) || FAIL(err, WRONG_CERTIFICATE);
    if (ok && stream && stream->peer_path) {
        char *headers =
            mem_format("Message-ID: %" PRId64 "\r\nByte-Range: 1-0/0\r\n", timestamp_now());
        add_request(&connection->out, "SEND", stream->peer_path, stream->path, headers);
        free(headers);
    }
    pthread_mutex_unlock(&streams->lock);
    return ok;
}

static bool open_link(struct msrp_connection *connection, struct error *err)
{
    const struct msrp_connection_setup *setup = &connection->setup;
    return (!setup->opener || link_connect(&connection->link, &setup->peer, err)) &&
           (!setup->tls || link_start_tls(&connection->link, setup->tls, setup->opener, err)) &&
           (!setup->opener || greet(connection, err));
}

/* `failure` says why it never opened, or is NULL. */
static void leave_streams(struct msrp_connection *connection, const char *failure)
{
    struct msrp_streams *streams = connection->setup.streams;
    pthread_mutex_lock(&streams->lock);
    for (size_t i = 0; i < streams->count; i++) {
        struct msrp_stream *stream = streams->items[i];
        if (stream->writer == connection->setup.number)
            stream->writer = 0;
        if (stream->connection != connection->setup.number)
            continue;
        stream->connection = 0;
        stream->next_attempt = timestamp_monotonic() + RECONNECT_TIME;
        if (failure && !stream->last_activity) {
            free(stream->unreached);
            stream->unreached = mem_copy(failure);
        }
    }
    connection->has_ended = true;
    pthread_cond_broadcast(&streams->changed);
    pthread_mutex_unlock(&streams->lock);
}

static void *run(void *arg)
{
    struct msrp_connection *connection = arg;
    struct error err;
    bool is_open = open_link(connection, &err);
    if (is_open)
        serve(connection);
    else if (!connection->setup.opener)
        warn(connection, err.text);
    shutdown(connection->link.fd, SHUT_RDWR);
    leave_streams(connection, is_open ? NULL : err.text);
    return NULL;
}

struct msrp_connection *msrp_connection_start(const struct msrp_connection_setup *setup)
{
    struct msrp_connection *connection = mem_alloc(sizeof *connection);
    connection->setup = *setup;
    connection->link.fd = setup->fd;
    connection->last_use = timestamp_monotonic();
    connection->thread = thread_start("msrp peer", run, connection);
    return connection;
}

uint64_t msrp_connection_number(const struct msrp_connection *connection)
{
    return connection->setup.number;
}

bool msrp_connection_has_input(const struct msrp_connection *connection)
{
    int waiting = 0;
    return !connection->has_ended && !connection->is_paused &&
           (connection->is_reading ||
            (ioctl(connection->setup.fd, FIONREAD, &waiting) == 0 && waiting));
}

bool msrp_connection_is_paused(const struct msrp_connection *connection)
{
    return connection->is_paused;
}

void msrp_connection_stop(struct msrp_connection *connection)
{
    shutdown(connection->setup.fd, SHUT_RDWR);
}

bool msrp_connection_has_ended(const struct msrp_connection *connection)
{
    return connection->has_ended;
}

void msrp_connection_free(struct msrp_connection *connection)
{
    pthread_join(connection->thread, NULL);
    link_free(&connection->link);
    msrp_head_free(&connection->head);
    buf_free(&connection->in);
    buf_free(&connection->held);
    buf_free(&connection->out);
    free(connection->unsynced);
    free(connection);
}
