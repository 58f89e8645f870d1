#include "cfats/connection.h"

#include <string.h>

#include "cfats/record/alarm.h"

/* The database gets this long from a frame's arrival, which leaves time for a not-OK within 2 s. */
#define COMMIT_WAIT (1500 * MILLISECOND)
/* And at least this long, for a frame that has spent that time behind its own sender's others. */
#define COMMIT_WAIT_MIN (400 * MILLISECOND)
#define LINGER (200 * MILLISECOND)       /* for bytes that cross our last message */
#define HURRIED_WAIT SECOND              /* at shutdown, for the Acknowledge of our Close */
#define CONFIRM_PAUSE (10 * MILLISECOND) /* no event tells that the peer has received bytes */

enum {
    UNCONFIRMED_MAX_BYTES = 64 << 10,
    STRANGER_MAX_BYTES = 16 << 10,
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
    struct cfats_session *link = &connection->link;
    connection->services = services;
    connection->wire = (struct cfats_socket){.fd = fd, .is_readable = true};
    connection->is_stranger = cfats_operators_is_unknown_peer(services->rules.roster, peer);
    connection->inbox.byte_limit =
        connection->is_stranger ? STRANGER_MAX_BYTES : UNOPENED_MAX_BYTES;
    connection->inbox.patience = services->rules.settings->cfats_operator_timeout;
    cfats_session_begin(link, &services->rules, listener, peer);
    if (connection->is_stranger)
        link->wait = services->rules.settings->cfats_operator_timeout;
    cfats_session_resume(link, timestamp_monotonic());
    struct cfats_marker marker = {link->call_id, listener, link->peer_text.text};
    cfats_spool_add(services->spool, &link->trail.records, &marker, NULL);
    return connection;
}

bool cfats_connection_is_live(const struct cfats_connection *connection)
{
    return !connection->close_reason && !cfats_session_is_over(&connection->link);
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
    cfats_socket_close(&connection->wire);
    cfats_session_cut(&connection->link,
                      connection->close_reason ? connection->close_reason : reason);
}

static void submit(struct cfats_connection *connection, int64_t deadline)
{
    struct cfats_session *link = &connection->link;
    if (link->trail.records.count > 0)
        connection->ticket = cfats_commit_write(connection->services->journal, &link->trail.records,
                                                link->reply.is_promise, deadline);
}

static void finish_step(struct cfats_connection *connection, int64_t now)
{
    struct cfats_session *link = &connection->link;
    struct group returned = {0};
    enum cfats_outcome outcome = cfats_commit_outcome(connection->ticket, &returned);
    if (outcome == CFATS_WAITING)
        return;
    connection->ticket = NULL;
    if (outcome == CFATS_NOT_STORED || outcome == CFATS_MAYBE_STORED) {
        cfats_alarm_withdraw(&link->trail, &returned, outcome == CFATS_MAYBE_STORED, &link->reply);
        submit(connection, now + COMMIT_WAIT_MIN / 2);
        return;
    }
    if (outcome == CFATS_NOT_DURABLE)
        cfats_connection_drop(connection, "Neither the database nor the spool could be written.");
    *connection->services->refusals += link->reply.is_refusal;
    if (link->reply.bytes.len > 0)
        cfats_socket_queue(&connection->wire, &link->reply);
    cfats_session_resume(link, now);
}

static void take_frame(struct cfats_connection *connection)
{
    const struct cfats_arrival *arrival = cfats_inbox_first(&connection->inbox);
    cfats_session_receive(&connection->link, &arrival->frame, arrival->time,
                          !cfats_commit_is_unavailable(connection->services->journal));
    cfats_inbox_drop_first(&connection->inbox);
    connection->frames_before_close -= connection->frames_before_close > 0;
}

static void note_hang_up(struct cfats_connection *connection)
{
    int error = connection->wire.error;
    char *reason = error ? mem_format("The connection broke: %s.", strerror(error))
                         : mem_copy("The peer hung up without a Close.");
    cfats_session_cut(&connection->link, reason);
    free(reason);
}

static void start_step(struct cfats_connection *connection, int64_t now)
{
    struct cfats_session *link = &connection->link;
    const struct cfats_arrival *arrival = cfats_inbox_first(&connection->inbox);
    int64_t since = arrival ? arrival->steady_time : now;
    if (cfats_session_is_over(link) && arrival) {
        while (cfats_inbox_first(&connection->inbox))
            take_frame(connection);
    } else if (connection->close_reason && !connection->frames_before_close &&
               !cfats_session_is_over(link)) {
        cfats_session_close(link, connection->close_step, connection->close_reason);
    } else if (link->deadline <= since) {
        cfats_session_expire(link);
    } else if (arrival) {
        take_frame(connection);
    } else if (connection->wire.is_drained && cfats_inbox_is_empty(&connection->inbox)) {
        note_hang_up(connection);
    } else if (connection->wire.received >= connection->inbox.byte_limit) {
        cfats_session_close(link, "refused", "Too much came that was not an Open.");
    }
    if (link->operator_id && !cfats_session_is_over(link))
        connection->inbox.byte_limit = UINT64_MAX;
    int64_t deadline = since + COMMIT_WAIT;
    submit(connection, deadline > now + COMMIT_WAIT_MIN ? deadline : now + COMMIT_WAIT_MIN);
}

/* A peer that does not take its answers gets no more of them, and in the end is dropped. */
static bool is_clogged(struct cfats_connection *connection, int64_t now)
{
    struct cfats_socket *wire = &connection->wire;
    bool is_behind = wire->queued - wire->confirmed > UNCONFIRMED_MAX_BYTES / 16;
    if (wire->is_broken || !is_behind || cfats_socket_confirm(wire) < UNCONFIRMED_MAX_BYTES) {
        connection->clogged_since = 0;
        return false;
    }
    if (!connection->clogged_since)
        connection->clogged_since = now;
    if (connection->close_reason || now - connection->clogged_since > connection->inbox.patience)
        cfats_connection_drop(connection, "The peer stopped reading what we send.");
    return true;
}

/* For a link that is over: waits a little for the peer. Gives the time to look again. */
static int64_t wind_down(struct cfats_connection *connection, int64_t now)
{
    struct cfats_socket *wire = &connection->wire;
    if (!connection->over_since) {
        connection->over_since = now;
        connection->inbox.is_unread = !connection->link.operator_id;
        connection->inbox.byte_limit =
            wire->received + (connection->is_stranger ? 0 : AFTER_CLOSE_MAX_BYTES);
    }
    bool is_delivered = cfats_socket_confirm(wire) == 0 || wire->is_broken;
    const struct settings *settings = connection->services->rules.settings;
    int64_t end = connection->over_since + LINGER + (is_delivered ? 0 : settings->cfats_ack);
    if (connection->link.state == CFATS_CLOSING && !wire->is_drained)
        end = CFATS_NEVER; /* the link's own deadline comes first */
    if (connection->is_hurried)
        end = earlier(end, connection->over_since + HURRIED_WAIT);
    if (now < end && !(is_delivered && wire->is_drained))
        return is_delivered ? end : now + CONFIRM_PAUSE;
    cfats_connection_drop(connection, NULL);
    connection->is_finished = cfats_inbox_is_empty(&connection->inbox);
    return now;
}

int64_t cfats_connection_run(struct cfats_connection *connection, int64_t now)
{
    struct cfats_session *link = &connection->link;
    if (connection->ticket)
        finish_step(connection, now);
    cfats_socket_write(&connection->wire, !connection->ticket && cfats_session_is_over(link));
    int64_t due = CFATS_NEVER;
    if (!connection->ticket && cfats_session_is_over(link))
        due = wind_down(connection, now);
    due = earlier(due, cfats_inbox_fill(&connection->inbox, &connection->wire, now));
    if (connection->ticket || connection->is_finished)
        return due;
    if (is_clogged(connection, now))
        return earlier(due, now + CONFIRM_PAUSE);
    enum cfats_state before = link->state;
    start_step(connection, now);
    if (connection->ticket)
        return due;
    return link->state != before ? now : earlier(due, link->deadline);
}

void cfats_connection_end(struct cfats_connection *connection)
{
    struct cfats_session *link = &connection->link;
    cfats_socket_end(&connection->wire, &link->trail);
    cfats_session_end(link, connection->wire.received, connection->wire.written);
    cfats_spool_add(connection->services->spool, &link->trail.records, NULL, link->call_id);
    cfats_session_free(link);
    cfats_inbox_free(&connection->inbox);
    free(connection->close_reason);
    free(connection);
}
