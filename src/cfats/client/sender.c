#include "cfats/client/sender.h"

#include <time.h>

#include "cfats/client/socket.h"
#include "util/text.h"

enum {
    RESENDS = 3,    /* after a timeout; after a not-OK there is one */
    CONNECTIONS = 2 /* for one alarm */
};

enum request_status {
    NO_ANSWER,
    ACCEPTED,
    REFUSED,
    LOST /* the connection is gone, or has failed its health check */
};

/* A message that needs an answer. */
struct sender_exchange {
    enum cfats_type type;
    const struct cfats_file_alarm *alarm;
    int ids[RESENDS + 3]; /* the MessageId of each copy sent on this connection */
    size_t count;
    struct error comment; /* of the last not-OK */
};

struct cfats_sender {
    const struct cfats_sender_options *options;
    struct cfats_client_socket sock;
    int next_id;
    bool is_open;      /* the server's Open has come */
    bool is_confirmed; /* and it has answered something since, so it had our Acknowledge */
    int64_t alarm_due;
    int64_t alive_due; /* to send the next Alive, or for the answer to `alive` */
    int64_t alive_sent;
    struct sender_exchange
        alive;                /* the regular one; its count is 0 unless it waits for an answer */
    struct error lost_reason; /* the cause of the last LOST */
};

#define LOG_STEP(sender, ...)                                                                      \
    do {                                                                                           \
        struct error step;                                                                         \
        error_set(&step, __VA_ARGS__);                                                             \
        (sender)->options->log_step(step.text);                                                    \
    } while (0)

static enum request_status connection_lost(struct cfats_sender *sender, const char *why)
{
    error_set(&sender->lost_reason, "%s", why);
    sender->options->log_step(why);
    return LOST;
}

static void disconnect(struct cfats_sender *sender)
{
    cfats_client_socket_close(&sender->sock);
    sender->is_open = sender->is_confirmed = false;
    sender->alive.count = 0;
}

static void transmit(struct cfats_sender *sender, struct sender_exchange *request)
{
    const struct cfats_provider *provider = &sender->options->provider;
    struct buf bytes = {0};
    int id = request->ids[request->count++] = sender->next_id;
    sender->next_id = cfats_next_id(id);
    if (request->type == CFATS_ALARM)
        cfats_alarm_file_write_alarm(request->alarm, id, provider->is_test, &bytes);
    else if (request->type == CFATS_OPEN)
        cfats_compose_open(&bytes, id, provider, true);
    else if (request->type == CFATS_ALIVE)
        cfats_compose_alive(&bytes, id);
    else
        cfats_compose_close(&bytes, id, provider->id);
    cfats_client_socket_send(&sender->sock, &bytes);
}

static void acknowledge(struct cfats_sender *sender, int id, const char *fault)
{
    struct buf bytes = {0};
    cfats_compose_acknowledge(&bytes, id, fault);
    cfats_client_socket_send(&sender->sock, &bytes);
}

/*
 * An OK counts for any copy of the request, however late. A not-OK counts only for the last copy,
 * since that one may still succeed, and a not-OK with no id applies to whichever request is
 * waiting. An OK does not answer an Open.
 */
static enum request_status match_acknowledge(struct sender_exchange *request,
                                             const struct cfats_message *message)
{
    int id = message->acknowledged_id;
    for (size_t i = 0; message->ok && request->type != CFATS_OPEN && i < request->count; i++)
        if (request->ids[i] == id)
            return ACCEPTED;
    if (message->ok || !request->count ||
        (id != CFATS_NO_NUMBER && id != request->ids[request->count - 1]))
        return NO_ANSWER;
    const char *comment = cfats_message_value(message, "Comment");
    error_set(&request->comment, "%.400s", comment ? comment : "the server gave no reason");
    return REFUSED;
}

static enum request_status handle_acknowledge(struct cfats_sender *sender,
                                              struct sender_exchange *request,
                                              const struct cfats_message *message)
{
    enum request_status answer = match_acknowledge(request, message);
    enum request_status health =
        answer == NO_ANSWER ? match_acknowledge(&sender->alive, message) : NO_ANSWER;
    sender->is_confirmed |= sender->is_open && (answer == ACCEPTED || health == ACCEPTED);
    if (health == NO_ANSWER)
        return answer;
    sender->alive.count = 0;
    sender->alive_due = sender->alive_sent + sender->options->settings->cfats_alive / 2;
    return health == REFUSED && request->type != CFATS_CLOSE
               ? connection_lost(sender, "the server refused our Alive")
               : NO_ANSWER;
}

/*
 * The server resends its Open until it has our Acknowledge, so only an Open after that is out of
 * order.
 */
static enum request_status handle_open(struct cfats_sender *sender,
                                       const struct sender_exchange *request,
                                       const struct cfats_message *open)
{
    const char *version = cfats_message_value(open, "ProtocolVersion");
    acknowledge(sender, open->id,
                sender->is_confirmed ? "Open is out of order: the session is open already" : NULL);
    if (sender->is_open)
        return NO_ANSWER;
    sender->is_open = true;
    sender->alive_due = timestamp_monotonic() + sender->options->settings->cfats_alive / 2;
    if (!text_same(version, CFATS_VERSION))
        LOG_STEP(sender, "the server's protocol version is %.40s and ours is " CFATS_VERSION,
                 version ? version : "not given");
    return request->type == CFATS_OPEN ? ACCEPTED : NO_ANSWER;
}

/* Returns the request's status after this message. */
static enum request_status handle_message(struct cfats_sender *sender,
                                          struct sender_exchange *request,
                                          const struct cfats_message *message)
{
    const char *fault = message->unusable;
    if (!fault && message->type == CFATS_ALARM)
        fault = "an operator takes no Alarm";
    if (fault) {
        LOG_STEP(sender, "a message from the server is not understood: %s", fault);
        if (message->type != CFATS_ACKNOWLEDGE)
            acknowledge(sender, message->id, fault);
        return NO_ANSWER;
    }
    if (message->type == CFATS_ACKNOWLEDGE)
        return handle_acknowledge(sender, request, message);
    if (request->type == CFATS_CLOSE && message->type != CFATS_CLOSE)
        return NO_ANSWER; /* nothing more is expected of us */
    if (message->type == CFATS_OPEN)
        return handle_open(sender, request, message);
    acknowledge(sender, message->id, NULL);
    if (message->type != CFATS_CLOSE)
        return NO_ANSWER;
    disconnect(sender);
    return connection_lost(sender, "the server sent Close");
}

/* An operator sends Alive at twice the rate that the server requires. */
static enum request_status keep_alive(struct cfats_sender *sender)
{
    if (sender->alive.count)
        return connection_lost(sender, "our Alive was not acknowledged");
    transmit(sender, &sender->alive);
    sender->alive_sent = timestamp_monotonic();
    sender->alive_due = sender->alive_sent + sender->options->settings->cfats_operator_timeout;
    return NO_ANSWER;
}

/* Runs the session until the request is answered or the deadline passes. */
static enum request_status await(struct cfats_sender *sender, struct sender_exchange *request,
                                 int64_t deadline)
{
    enum request_status answer = NO_ANSWER;
    while (answer == NO_ANSWER) {
        struct cfats_message message;
        bool is_alive_first =
            sender->is_open && request->type != CFATS_CLOSE && sender->alive_due < deadline;
        enum cfats_receive_status status = cfats_client_socket_receive(
            &sender->sock, is_alive_first ? sender->alive_due : deadline, &message);
        if (status == CFATS_RECEIVE_MESSAGE) {
            answer = handle_message(sender, request, &message);
            cfats_message_free(&message);
        } else if (status == CFATS_RECEIVE_EOF) {
            disconnect(sender);
            answer = connection_lost(sender, "the server hung up");
        } else if (is_alive_first) {
            answer = keep_alive(sender);
        } else {
            break;
        }
    }
    return answer;
}

static enum request_status send_and_wait(struct cfats_sender *sender,
                                         struct sender_exchange *request)
{
    const struct settings *settings = sender->options->settings;
    if (request->type == CFATS_ALARM) {
        enum request_status early;
        while ((early = await(sender, request, sender->alarm_due)) == REFUSED)
            continue; /* it is about to be resent anyway */
        if (early != NO_ANSWER)
            return early;
        sender->alarm_due = timestamp_monotonic() + sender->options->alarm_gap;
    }
    transmit(sender, request);
    int64_t wait =
        request->type == CFATS_ALIVE ? settings->cfats_operator_timeout : settings->cfats_ack;
    return await(sender, request, timestamp_monotonic() + wait);
}

/*
 * The error handling of section 3.2 of the specification, within one connection. A server
 * disconnects after an Open that it refuses.
 */
static enum request_status send_with_retries(struct cfats_sender *sender,
                                             struct sender_exchange *request)
{
    const char *name = cfats_type_name(request->type);
    int timeouts = 0;
    bool was_refused = false;
    for (;;) {
        enum request_status answer = send_and_wait(sender, request);
        if (answer == REFUSED && !was_refused && request->type == CFATS_ALARM) {
            was_refused = true;
            LOG_STEP(sender, "not OK: %s; resending the Alarm", request->comment.text);
        } else if (answer != NO_ANSWER) {
            return answer;
        } else if (++timeouts <= RESENDS) {
            LOG_STEP(sender, "no answer; resending the %s", name);
        } else {
            break;
        }
    }
    LOG_STEP(sender, "no answer to the %s; trying an Alive", name);
    struct sender_exchange probe = {.type = CFATS_ALIVE};
    enum request_status answer = send_and_wait(sender, &probe);
    if (answer == ACCEPTED && request->type == CFATS_ALARM) {
        LOG_STEP(sender, "the server is alive; resending the Alarm");
        answer = send_and_wait(sender, request);
        return answer == NO_ANSWER
                   ? connection_lost(sender, "the server answers Alive, but not the Alarm")
                   : answer;
    }
    if (answer == LOST || (request->type == CFATS_OPEN && sender->is_open))
        return answer == LOST ? LOST : ACCEPTED;
    return connection_lost(sender, request->type == CFATS_OPEN
                                       ? "the server did not answer our Open"
                                       : "the server has stopped answering");
}

static void close_session(struct cfats_sender *sender)
{
    struct sender_exchange request = {.type = CFATS_CLOSE};
    enum request_status answer = sender->sock.fd >= 0 ? send_and_wait(sender, &request) : LOST;
    if (answer != LOST)
        LOG_STEP(sender, answer == ACCEPTED ? "closed" : "closed, with no OK for our Close");
    disconnect(sender);
}

/* Returns REFUSED, and sets `cause`, if a retry would be useless. */
static enum request_status open_session(struct cfats_sender *sender, struct error *cause)
{
    const struct cfats_sender_options *options = sender->options;
    struct sender_exchange request = {.type = CFATS_OPEN};
    if (!cfats_client_socket_open(&sender->sock, &options->server,
                                  options->settings->cfats_operator_timeout, cause))
        return REFUSED;
    enum request_status answer = send_with_retries(sender, &request);
    if (answer == ACCEPTED)
        LOG_STEP(sender, "opened a %s session with %s as %s",
                 options->provider.is_test ? "test" : "live", net_format(&options->server).text,
                 options->provider.id);
    if (answer == REFUSED) {
        error_set(cause, "the server refused our Open: %s", request.comment.text);
        disconnect(sender);
    }
    return answer;
}

enum cfats_result cfats_sender_send(struct cfats_sender *sender,
                                    const struct cfats_file_alarm *alarm, struct error *cause)
{
    bool was_sent = false;
    struct error refusal = {""};
    for (int connection = 0; connection < CONNECTIONS; connection++) {
        if (connection > 0) {
            LOG_STEP(sender, "reconnecting");
            int64_t pause = sender->options->settings->cfats_ack; /* for a server that restarts */
            nanosleep(&(struct timespec){pause / SECOND, pause % SECOND * 1000}, NULL);
        }
        enum request_status answer = sender->is_open ? ACCEPTED : open_session(sender, cause);
        if (answer == REFUSED)
            break;
        struct sender_exchange request = {.type = CFATS_ALARM, .alarm = alarm};
        if (answer == ACCEPTED)
            answer = send_with_retries(sender, &request);
        was_sent |= request.count > 0;
        if (answer == ACCEPTED)
            return CFATS_RESULT_OK;
        if (*request.comment.text)
            refusal = request.comment;
        if (answer == REFUSED)
            break;
        *cause = sender->lost_reason;
        close_session(sender);
    }
    if (*refusal.text) { /* more informative than a later timeout */
        *cause = refusal;
        return CFATS_RESULT_REFUSED;
    }
    return was_sent ? CFATS_RESULT_UNANSWERED : CFATS_RESULT_UNSENT;
}

struct cfats_sender *cfats_sender_new(const struct cfats_sender_options *options)
{
    struct cfats_sender *sender = mem_alloc(sizeof *sender);
    sender->options = options;
    sender->sock =
        (struct cfats_client_socket){.fd = -1, .zone = options->settings->cfats_timezone};
    sender->next_id = options->first_id;
    sender->alive.type = CFATS_ALIVE;
    return sender;
}

void cfats_sender_stay(struct cfats_sender *sender)
{
    struct sender_exchange none = {.type = CFATS_ALIVE};
    while (sender->is_open && await(sender, &none, timestamp_monotonic() + DAY) != LOST)
        continue;
}

void cfats_sender_hang_up(struct cfats_sender *sender)
{
    disconnect(sender);
}

void cfats_sender_end(struct cfats_sender *sender)
{
    close_session(sender);
    free(sender);
}
