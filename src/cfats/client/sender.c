#include "cfats/client/sender.h"

#include <time.h>

#include "cfats/client/socket.h"
#include "util/text.h"

enum {
    RESENDS = 3,    /* after silence; after a not-OK there is one */
    CONNECTIONS = 2 /* for one alarm */
};

enum rest_response {
    SILENCE,
    ACCEPTED,
    REFUSED,
    LOST /* the link is gone, or has failed its health check */
};

/* A message that wants an answer. */
struct exchange {
    enum cfats_type type;
    const struct cfats_file_alarm *alarm;
    int ids[RESENDS + 3]; /* of each time that it went out on this connection */
    size_t count;
    struct error comment; /* of the last not-OK */
};

struct cfats_sender {
    const struct cfats_sender_options *terms;
    struct cfats_client_socket dial;
    int next_id;
    bool is_open;      /* the server's Open has come */
    bool is_confirmed; /* and it has answered something since, so it had our Acknowledge */
    int64_t alarm_due;
    int64_t alive_due; /* to send the next Alive, or for the answer to `alive` */
    int64_t alive_sent;
    struct exchange alive; /* the regular one; its count is 0 unless it waits for an answer */
    struct error loss;     /* why the last LOST */
};

#define TELL(sender, ...)                                                                          \
    do {                                                                                           \
        struct error step;                                                                         \
        error_set(&step, __VA_ARGS__);                                                             \
        (sender)->terms->tell(step.text);                                                          \
    } while (0)

static enum rest_response lose(struct cfats_sender *sender, const char *why)
{
    error_set(&sender->loss, "%s", why);
    sender->terms->tell(why);
    return LOST;
}

static void hang_up(struct cfats_sender *sender)
{
    cfats_client_socket_close(&sender->dial);
    sender->is_open = sender->is_confirmed = false;
    sender->alive.count = 0;
}

static void transmit(struct cfats_sender *sender, struct exchange *request)
{
    const struct cfats_provider *provider = &sender->terms->provider;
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
    cfats_client_socket_send(&sender->dial, &bytes);
}

static void acknowledge(struct cfats_sender *sender, int id, const char *fault)
{
    struct buf bytes = {0};
    cfats_compose_acknowledge(&bytes, id, fault);
    cfats_client_socket_send(&sender->dial, &bytes);
}

/*
 * An OK counts for any copy of the request, however late. A not-OK counts for the last copy only,
 * which may yet fare better, and one with no id is about whatever is waiting. An OK is no answer to
 * an Open.
 */
static enum rest_response judge(struct exchange *request, const struct cfats_message *message)
{
    int id = message->acknowledged_id;
    for (size_t i = 0; message->ok && request->type != CFATS_OPEN && i < request->count; i++)
        if (request->ids[i] == id)
            return ACCEPTED;
    if (message->ok || !request->count ||
        (id != CFATS_NO_NUMBER && id != request->ids[request->count - 1]))
        return SILENCE;
    const char *comment = cfats_message_value(message, "Comment");
    error_set(&request->comment, "%.400s", comment ? comment : "the server gave no reason");
    return REFUSED;
}

static enum rest_response take_acknowledge(struct cfats_sender *sender, struct exchange *request,
                                           const struct cfats_message *message)
{
    enum rest_response answer = judge(request, message);
    enum rest_response health = answer == SILENCE ? judge(&sender->alive, message) : SILENCE;
    sender->is_confirmed |= sender->is_open && (answer == ACCEPTED || health == ACCEPTED);
    if (health == SILENCE)
        return answer;
    sender->alive.count = 0;
    sender->alive_due = sender->alive_sent + sender->terms->settings->cfats_alive / 2;
    return health == REFUSED && request->type != CFATS_CLOSE
               ? lose(sender, "the server refused our Alive")
               : SILENCE;
}

/* The server resends its Open until it has our Acknowledge, so only later is one out of order. */
static enum rest_response take_open(struct cfats_sender *sender, const struct exchange *request,
                                    const struct cfats_message *open)
{
    const char *version = cfats_message_value(open, "ProtocolVersion");
    acknowledge(sender, open->id,
                sender->is_confirmed ? "Open is out of order: the session is open already" : NULL);
    if (sender->is_open)
        return SILENCE;
    sender->is_open = true;
    sender->alive_due = timestamp_monotonic() + sender->terms->settings->cfats_alive / 2;
    if (!text_same(version, CFATS_VERSION))
        TELL(sender, "the server's protocol version is %.40s and ours is " CFATS_VERSION,
             version ? version : "not given");
    return request->type == CFATS_OPEN ? ACCEPTED : SILENCE;
}

/* Gives what the message means for the request. */
static enum rest_response take(struct cfats_sender *sender, struct exchange *request,
                               const struct cfats_message *message)
{
    const char *fault = message->unusable;
    if (!fault && message->type == CFATS_ALARM)
        fault = "an operator takes no Alarm";
    if (fault) {
        TELL(sender, "a message from the server is not understood: %s", fault);
        if (message->type != CFATS_ACKNOWLEDGE)
            acknowledge(sender, message->id, fault);
        return SILENCE;
    }
    if (message->type == CFATS_ACKNOWLEDGE)
        return take_acknowledge(sender, request, message);
    if (request->type == CFATS_CLOSE && message->type != CFATS_CLOSE)
        return SILENCE; /* nothing more is expected of us */
    if (message->type == CFATS_OPEN)
        return take_open(sender, request, message);
    acknowledge(sender, message->id, NULL);
    if (message->type != CFATS_CLOSE)
        return SILENCE;
    hang_up(sender);
    return lose(sender, "the server sent Close");
}

/* An operator's Alive goes out twice in the time that the server waits for one. */
static enum rest_response keep_alive(struct cfats_sender *sender)
{
    if (sender->alive.count)
        return lose(sender, "our Alive was not acknowledged");
    transmit(sender, &sender->alive);
    sender->alive_sent = timestamp_monotonic();
    sender->alive_due = sender->alive_sent + sender->terms->settings->cfats_operator_timeout;
    return SILENCE;
}

/* Keeps the link going until the request is answered or the deadline comes. */
static enum rest_response await(struct cfats_sender *sender, struct exchange *request,
                                int64_t deadline)
{
    enum rest_response answer = SILENCE;
    while (answer == SILENCE) {
        struct cfats_message message;
        bool is_alive_first =
            sender->is_open && request->type != CFATS_CLOSE && sender->alive_due < deadline;
        enum cfats_heard heard = cfats_client_socket_receive(
            &sender->dial, is_alive_first ? sender->alive_due : deadline, &message);
        if (heard == CFATS_HEARD_MESSAGE) {
            answer = take(sender, request, &message);
            cfats_message_free(&message);
        } else if (heard == CFATS_HEARD_END) {
            hang_up(sender);
            answer = lose(sender, "the server hung up");
        } else if (is_alive_first) {
            answer = keep_alive(sender);
        } else {
            break;
        }
    }
    return answer;
}

static enum rest_response ask(struct cfats_sender *sender, struct exchange *request)
{
    const struct settings *settings = sender->terms->settings;
    if (request->type == CFATS_ALARM) {
        enum rest_response early;
        while ((early = await(sender, request, sender->alarm_due)) == REFUSED)
            continue; /* it is about to be resent anyway */
        if (early != SILENCE)
            return early;
        sender->alarm_due = timestamp_monotonic() + sender->terms->alarm_gap;
    }
    transmit(sender, request);
    int64_t wait =
        request->type == CFATS_ALIVE ? settings->cfats_operator_timeout : settings->cfats_ack;
    return await(sender, request, timestamp_monotonic() + wait);
}

/* Section 3.2, as far as it goes on one connection. A server hangs up on an Open that it refuses.
 */
static enum rest_response insist(struct cfats_sender *sender, struct exchange *request)
{
    const char *name = cfats_type_name(request->type);
    int silences = 0;
    bool was_refused = false;
    for (;;) {
        enum rest_response answer = ask(sender, request);
        if (answer == REFUSED && !was_refused && request->type == CFATS_ALARM) {
            was_refused = true;
            TELL(sender, "not OK: %s; resending the Alarm", request->comment.text);
        } else if (answer != SILENCE) {
            return answer;
        } else if (++silences <= RESENDS) {
            TELL(sender, "no answer; resending the %s", name);
        } else {
            break;
        }
    }
    TELL(sender, "no answer to the %s; trying an Alive", name);
    struct exchange probe = {.type = CFATS_ALIVE};
    enum rest_response answer = ask(sender, &probe);
    if (answer == ACCEPTED && request->type == CFATS_ALARM) {
        TELL(sender, "the server is alive; resending the Alarm");
        answer = ask(sender, request);
        return answer == SILENCE ? lose(sender, "the server answers Alive, but not the Alarm")
                                 : answer;
    }
    if (answer == LOST || (request->type == CFATS_OPEN && sender->is_open))
        return answer == LOST ? LOST : ACCEPTED;
    return lose(sender, request->type == CFATS_OPEN ? "the server did not answer our Open"
                                                    : "the server has stopped answering");
}

static void close_session(struct cfats_sender *sender)
{
    struct exchange request = {.type = CFATS_CLOSE};
    enum rest_response answer = sender->dial.fd >= 0 ? ask(sender, &request) : LOST;
    if (answer != LOST)
        TELL(sender, answer == ACCEPTED ? "closed" : "closed, with no OK for our Close");
    hang_up(sender);
}

/* REFUSED, with the cause, if to try again would be of no use. */
static enum rest_response open_session(struct cfats_sender *sender, struct error *cause)
{
    const struct cfats_sender_options *terms = sender->terms;
    struct exchange request = {.type = CFATS_OPEN};
    if (!cfats_client_socket_open(&sender->dial, &terms->server,
                                  terms->settings->cfats_operator_timeout, cause))
        return REFUSED;
    enum rest_response answer = insist(sender, &request);
    if (answer == ACCEPTED)
        TELL(sender, "opened a %s session with %s as %s", terms->provider.is_test ? "test" : "live",
             net_format(&terms->server).text, terms->provider.id);
    if (answer == REFUSED) {
        error_set(cause, "the server refused our Open: %s", request.comment.text);
        hang_up(sender);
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
            TELL(sender, "reconnecting");
            int64_t pause = sender->terms->settings->cfats_ack; /* for a server that restarts */
            nanosleep(&(struct timespec){pause / SECOND, pause % SECOND * 1000}, NULL);
        }
        enum rest_response answer = sender->is_open ? ACCEPTED : open_session(sender, cause);
        if (answer == REFUSED)
            break;
        struct exchange request = {.type = CFATS_ALARM, .alarm = alarm};
        if (answer == ACCEPTED)
            answer = insist(sender, &request);
        was_sent |= request.count > 0;
        if (answer == ACCEPTED)
            return CFATS_RESULT_OK;
        if (*request.comment.text)
            refusal = request.comment;
        if (answer == REFUSED)
            break;
        *cause = sender->loss;
        close_session(sender);
    }
    if (*refusal.text) { /* it says more than a silence that followed it */
        *cause = refusal;
        return CFATS_RESULT_REFUSED;
    }
    return was_sent ? CFATS_RESULT_UNANSWERED : CFATS_RESULT_UNSENT;
}

struct cfats_sender *cfats_sender_new(const struct cfats_sender_options *terms)
{
    struct cfats_sender *sender = mem_alloc(sizeof *sender);
    sender->terms = terms;
    sender->dial = (struct cfats_client_socket){.fd = -1, .zone = terms->settings->cfats_timezone};
    sender->next_id = terms->first_id;
    sender->alive.type = CFATS_ALIVE;
    return sender;
}

void cfats_sender_end(struct cfats_sender *sender)
{
    close_session(sender);
    free(sender);
}
