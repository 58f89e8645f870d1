#include "cfats/connection.h"

#include <string.h>

#include "cfats/record/alarm.h"

/* The commit timeout, from a frame's arrival. It leaves time to send a not-OK within 2 s. */
#define COMMIT_WAIT (1500 * MILLISECOND)
/* The minimum commit timeout, for a frame that was queued behind others from the same sender. */
#define COMMIT_WAIT_MIN (400 * MILLISECOND)
#define LINGER (200 * MILLISECOND)       /* for bytes still in flight to us */
#define SHUTDOWN_WAIT SECOND             /* at shutdown, for the Acknowledge of our Close */
#define CONFIRM_PAUSE (10 * MILLISECOND) /* no event signals delivery, so we poll */

enum {
    UNCONFIRMED_MAX_BYTES = 64 << 10,
    UNKNOWN_PEER_MAX_BYTES = 16 << 10,
    UNOPENED_MAX_BYTES = 1 << 20,
    AFTER_CLOSE_MAX_BYTES = 64 << 10
};

static int64_t earlier(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

struct cfats_connection *cfats_connection_new(const struct cfats_services *services, int fd,
                                              const char *listener, const struct net_address *peer)
{
    struct cfats_connection *connection = mem_alloc(sizeof *connection);
    struct cfats_session *session = &connection->session;
    connection->services = services;
    connection->sock = (struct cfats_socket){.fd = fd, .is_readable = true};
    connection->is_unknown_peer = cfats_operators_is_unknown_peer(services->rules.operators, peer);
    connection->inbox.byte_limit =
        connection->is_unknown_peer ? UNKNOWN_PEER_MAX_BYTES : UNOPENED_MAX_BYTES;
    connection->inbox.idle_timeout = services->rules.settings->cfats_operator_timeout;
    cfats_session_begin(session, &services->rules, listener, peer);
    if (connection->is_unknown_peer)
        session->wait = services->rules.settings->cfats_operator_timeout;
    cfats_session_resume(session, timestamp_monotonic());
    struct cfats_marker marker = {session->call_id, listener, session->peer_text.text};
    cfats_spool_add(services->spool, &session->records.group, &marker, NULL);
    return connection;
}

bool cfats_connection_is_live(const struct cfats_connection *connection)
{
    return !connection->close_reason && !cfats_session_is_over(&connection->session);
}

void cfats_connection_close(struct cfats_connection *connection, const char *step,
                            const char *reason)
{
    if (!cfats_connection_is_live(connection))
        return;
    connection->close_step = step;
    connection->close_reason = mem_copy(reason);
    connection->frames_before_close = connection->inbox.count;
}

void cfats_connection_drop(struct cfats_connection *connection, const char *reason)
{
    cfats_socket_close(&connection->sock);
    cfats_session_abort(&connection->session,
                        connection->close_reason ? connection->close_reason : reason);
}

static void submit(struct cfats_connection *connection, int64_t deadline)
{
    struct cfats_session *session = &connection->session;
    if (session->records.group.count > 0)
        connection->ticket =
            cfats_commit_write(connection->services->committer, &session->records.group,
                               session->reply.must_commit, deadline);
}

static void finish_step(struct cfats_connection *connection, int64_t now)
{
    struct cfats_session *session = &connection->session;
    struct group returned = {0};
    enum cfats_outcome outcome = cfats_commit_outcome(connection->ticket, &returned);
    if (outcome == CFATS_WAITING)
        return;
    connection->ticket = NULL;
    if (outcome == CFATS_NOT_STORED || outcome == CFATS_MAYBE_STORED) {
        cfats_alarm_withdraw(&session->records, &returned, outcome == CFATS_MAYBE_STORED,
                             &session->reply);
        submit(connection, now + COMMIT_WAIT_MIN / 2);
        return;
    }
    if (outcome == CFATS_NOT_DURABLE)
        cfats_connection_drop(connection, "Neither the database nor the spool could be written.");
    *connection->services->refusals += session->reply.is_refusal;
    if (session->reply.bytes.len > 0)
        cfats_socket_queue(&connection->sock, &session->reply);
    cfats_session_resume(session, now);
}

static void process_frame(struct cfats_connection *connection)
{
    const struct cfats_arrival *arrival = cfats_inbox_first(&connection->inbox);
    cfats_session_receive(&connection->session, &arrival->frame, arrival->time,
                          !cfats_commit_is_unavailable(connection->services->committer));
    if (connection->session.reply.alarm_log_id)
        connection->session.reply.alarm_arrived = arrival->monotonic_time;
    cfats_inbox_drop_first(&connection->inbox);
    connection->frames_before_close -= connection->frames_before_close > 0;
}

static void note_hang_up(struct cfats_connection *connection)
{
    int error = connection->sock.error;
    char *reason = error ? mem_format("The connection broke: %s.", strerror(error))
                         : mem_copy("The peer hung up without a Close.");
    cfats_session_abort(&connection->session, reason);
    free(reason);
}

static void start_step(struct cfats_connection *connection, int64_t now)
{
    struct cfats_session *session = &connection->session;
    const struct cfats_arrival *arrival = cfats_inbox_first(&connection->inbox);
    int64_t since = arrival ? arrival->monotonic_time : now;
    if (cfats_session_is_over(session) && arrival) {
        while (cfats_inbox_first(&connection->inbox))
            process_frame(connection);
    } else if (connection->close_reason && !connection->frames_before_close &&
               !cfats_session_is_over(session)) {
        cfats_session_close(session, connection->close_step, connection->close_reason);
    } else if (session->deadline <= since) {
        cfats_session_expire(session);
    } else if (arrival) {
        process_frame(connection);
    } else if (connection->sock.is_eof && cfats_inbox_is_empty(&connection->inbox)) {
        note_hang_up(connection);
    } else if (connection->sock.received >= connection->inbox.byte_limit) {
        cfats_session_close(session, "refused", "Too much came that was not an Open.");
    }
    if (session->operator_id && !cfats_session_is_over(session))
        connection->inbox.byte_limit = UINT64_MAX;
    int64_t deadline = since + COMMIT_WAIT;
    submit(connection, deadline > now + COMMIT_WAIT_MIN ? deadline : now + COMMIT_WAIT_MIN);
}

/*
 * Returns true if the peer has stopped reading. It then gets no more replies, and is dropped after
 * a timeout.
 */
static bool check_stalled(struct cfats_connection *connection, int64_t now)
{
    struct cfats_socket *sock = &connection->sock;
    bool is_behind = sock->queued - sock->confirmed > UNCONFIRMED_MAX_BYTES / 16;
    if (sock->is_broken || !is_behind || cfats_socket_confirm(sock) < UNCONFIRMED_MAX_BYTES) {
        connection->stalled_since = 0;
        return false;
    }
    if (!connection->stalled_since)
        connection->stalled_since = now;
    if (connection->close_reason ||
        now - connection->stalled_since > connection->inbox.idle_timeout)
        cfats_connection_drop(connection, "The peer stopped reading what we send.");
    return true;
}

/* Waits briefly for the peer after the session ends. Returns the time of the next check. */
static int64_t linger(struct cfats_connection *connection, int64_t now)
{
    struct cfats_socket *sock = &connection->sock;
    if (!connection->closing_since) {
        connection->closing_since = now;
        connection->inbox.skip_framing = !connection->session.operator_id;
        connection->inbox.byte_limit =
            sock->received + (connection->is_unknown_peer ? 0 : AFTER_CLOSE_MAX_BYTES);
    }
    bool is_delivered = cfats_socket_confirm(sock) == 0 || sock->is_broken;
    const struct settings *settings = connection->services->rules.settings;
    int64_t end = connection->closing_since + LINGER + (is_delivered ? 0 : settings->cfats_ack);
    if (connection->session.state == CFATS_CLOSING && !sock->is_eof)
        end = CFATS_NEVER; /* the session's own deadline comes first */
    if (connection->is_shutting_down)
        end = earlier(end, connection->closing_since + SHUTDOWN_WAIT);
    if (now < end && !(is_delivered && sock->is_eof))
        return is_delivered ? end : now + CONFIRM_PAUSE;
    cfats_connection_drop(connection, NULL);
    connection->is_finished = cfats_inbox_is_empty(&connection->inbox);
    return now;
}

int64_t cfats_connection_run(struct cfats_connection *connection, int64_t now)
{
    struct cfats_session *session = &connection->session;
    if (connection->ticket)
        finish_step(connection, now);
    cfats_socket_write(&connection->sock, &session->records,
                       !connection->ticket && cfats_session_is_over(session));
    int64_t due = CFATS_NEVER;
    if (!connection->ticket && cfats_session_is_over(session))
        due = linger(connection, now);
    due = earlier(due, cfats_inbox_fill(&connection->inbox, &connection->sock, now));
    if (connection->ticket || connection->is_finished)
        return due;
    if (check_stalled(connection, now))
        return earlier(due, now + CONFIRM_PAUSE);
    enum cfats_state before = session->state;
    start_step(connection, now);
    if (connection->ticket)
        return due;
    return session->state != before ? now : earlier(due, session->deadline);
}

void cfats_connection_end(struct cfats_connection *connection)
{
    struct cfats_session *session = &connection->session;
    cfats_socket_end(&connection->sock, &session->records);
    cfats_session_end(session, connection->sock.received, connection->sock.written);
    cfats_spool_add(connection->services->spool, &session->records.group, NULL, session->call_id);
    cfats_session_free(session);
    cfats_inbox_free(&connection->inbox);
    free(connection->close_reason);
    free(connection);
}
