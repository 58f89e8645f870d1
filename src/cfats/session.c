#include "cfats/session.h"

#include <ctype.h>
#include <string.h>

#include "cfats/protocol/compose.h"
#include "cfats/record/alarm.h"
#include "util/text.h"

enum {
    OPEN_RESENDS = 3,
    REFUSALS_MAX = 10 /* before an Open */
};

bool cfats_session_is_over(const struct cfats_session *session)
{
    return session->state == CFATS_CLOSING || session->state == CFATS_CLOSED;
}

static void set_state(struct cfats_session *session, enum cfats_state state)
{
    const struct settings *settings = session->rules->settings;
    const int64_t waits[] = {
        [CFATS_CONNECTED] = settings->cfats_alive + settings->cfats_operator_timeout,
        [CFATS_OPENING] = settings->cfats_ack,
        [CFATS_UP] = settings->cfats_alive,
        [CFATS_PROBING] = settings->cfats_operator_timeout,
        [CFATS_CLOSING] = settings->cfats_ack,
        [CFATS_CLOSED] = 0,
    };
    session->state = state;
    session->wait = waits[state];
    session->deadline = INT64_MAX;
}

void cfats_session_resume(struct cfats_session *session, int64_t now)
{
    if (session->wait)
        session->deadline = now + session->wait;
    session->wait = 0;
}

static void write_step(struct cfats_session *session, const char *name, const char *reason)
{
    struct cfats_entry entry = cfats_records_step("ElementStateChange", name, reason);
    cfats_records_write(&session->records, &entry);
}

static void write_received(struct cfats_session *session, const struct cfats_input *input,
                           const char *cause)
{
    struct cfats_entry entry = cfats_records_received(&session->records, input, cause);
    cfats_records_write(&session->records, &entry);
}

static void send_own(struct cfats_session *session, enum cfats_type type, enum cfats_state next)
{
    int id = session->awaited_id = session->next_id;
    session->next_id = cfats_next_id(id);
    struct cfats_provider provider = {session->operator_id, session->operator_name,
                                      session->is_test};
    if (type == CFATS_OPEN)
        cfats_compose_open(&session->reply.bytes, id, &provider, false);
    else if (type == CFATS_ALIVE)
        cfats_compose_alive(&session->reply.bytes, id);
    else
        cfats_compose_close(&session->reply.bytes, id, session->operator_id);
    session->opens_sent += type == CFATS_OPEN;
    cfats_reply_record(&session->records, &session->reply, type, id);
    set_state(session, next);
}

void cfats_session_abort(struct cfats_session *session, const char *reason)
{
    if (!session->end_reason)
        session->end_reason = mem_copy(reason);
    set_state(session, CFATS_CLOSED);
}

void cfats_session_close(struct cfats_session *session, const char *name, const char *reason)
{
    if (cfats_session_is_over(session))
        return;
    write_step(session, name, reason);
    cfats_session_abort(session, reason);
    if (session->operator_id)
        send_own(session, CFATS_CLOSE, CFATS_CLOSING);
}

void cfats_session_expire(struct cfats_session *session)
{
    if (session->state == CFATS_CONNECTED) {
        cfats_session_close(session, "timeout", "No Open came in time.");
    } else if (session->state == CFATS_OPENING && session->opens_sent <= OPEN_RESENDS) {
        write_step(session, "resend", "Our Open was not acknowledged in time; resending it.");
        send_own(session, CFATS_OPEN, CFATS_OPENING);
    } else if (session->state == CFATS_OPENING || session->state == CFATS_UP) {
        write_step(session, "timeout",
                   session->state == CFATS_UP
                       ? "No Alive came in time; sending one."
                       : "Our Open was never acknowledged; trying an Alive.");
        send_own(session, CFATS_ALIVE, CFATS_PROBING);
    } else if (session->state == CFATS_PROBING) {
        cfats_session_close(session, "timeout", "Our Alive was not acknowledged in time.");
    } else {
        write_step(session, "timeout", "Our Close was not acknowledged in time.");
        set_state(session, CFATS_CLOSED);
    }
}

/* Replies not OK, except to an Acknowledge. Before an Open, a peer gets only a few tries. */
static void refuse(struct cfats_session *session, const struct cfats_message *message,
                   const char *fault)
{
    if (message->type != CFATS_ACKNOWLEDGE)
        cfats_reply_acknowledge(&session->records, &session->reply, message->id, fault);
    if (session->state != CFATS_CONNECTED)
        return;
    if (message->type == CFATS_OPEN) {
        char *reason = mem_format("The Open was refused: %s.", fault);
        cfats_session_close(session, "refused", reason);
        free(reason);
    } else if (++session->refusals == REFUSALS_MAX) {
        cfats_session_close(session, "refused", "Too much came that was not an Open.");
    }
}

/* Returns the fault that causes a not-OK in test mode, or NULL. */
static const char *test_fault(const struct cfats_message *message, bool is_test)
{
    return is_test && message->faults.count ? message->faults.items[0] : NULL;
}

static void adopt_operator(struct cfats_session *session, struct cfats_message *open)
{
    const char *name = cfats_message_value(open, "ProviderName");
    const char *listed =
        session->listed_operator ? cfats_operator_name(session->listed_operator) : NULL;
    session->operator_id = mem_copy(cfats_message_value(open, "ProviderId"));
    for (char *at = session->operator_id; *at; at++)
        *at = (char)toupper((unsigned char)*at);
    session->records.operator_id = session->operator_id;
    session->operator_name = mem_copy(name ? name : session->operator_id);
    session->is_test = open->is_test;
    if (listed && !text_same(listed, name))
        strlist_note(&open->notes, "ProviderName is not the listed name, %.80s", listed);
}

static void handle_open(struct cfats_session *session, struct cfats_input *input)
{
    struct cfats_message *open = &input->message;
    const struct cfats_operators *operators = session->rules->operators;
    session->listed_operator =
        cfats_operators_find(operators, cfats_message_value(open, "ProviderId"), &session->peer);
    const char *fault = session->listed_operator || cfats_operators_is_empty(operators)
                            ? test_fault(open, open->is_test)
                            : "ProviderId is not that of an operator known at this address";
    if (!fault)
        adopt_operator(session, open);
    write_received(session, input, NULL);
    if (fault) {
        refuse(session, open, fault);
        return;
    }
    const char *version = cfats_message_value(open, "ProtocolVersion");
    if (!text_same(version, CFATS_VERSION)) {
        char *reason = mem_format(
            "The operator's protocol version is %s and ours is %s; the Open is accepted.",
            version ? version : "not given", CFATS_VERSION);
        write_step(session, "version", reason);
        free(reason);
    }
    session->first_open_id = session->next_id;
    send_own(session, CFATS_OPEN, CFATS_OPENING);
}

/* An answer to any of our Opens counts, however late. */
static bool is_of_our_open(const struct cfats_session *session, int id)
{
    int own = session->first_open_id;
    for (int i = 0; i < session->opens_sent; i++, own = cfats_next_id(own))
        if (id == own)
            return true;
    return false;
}

static void handle_acknowledge(struct cfats_session *session, const struct cfats_message *message)
{
    int id = message->acknowledged_id;
    /* A not-OK with no id can only be about the one message that we are waiting on. */
    bool is_awaited = id == CFATS_NO_NUMBER ? !message->ok : id == session->awaited_id;
    bool is_of_open =
        is_of_our_open(session, id) || (session->state == CFATS_OPENING && is_awaited);
    if (session->state == CFATS_CLOSING && is_awaited) {
        set_state(session, CFATS_CLOSED);
    } else if (cfats_session_is_over(session)) {
        return;
    } else if (is_of_open && !message->ok) {
        const char *reason = "The operator refused our Open.";
        write_step(session, "refused", reason);
        cfats_session_abort(session, reason);
    } else if (session->state == CFATS_PROBING && is_awaited && !message->ok) {
        cfats_session_close(session, "refused", "The operator refused our Alive.");
    } else if (session->state == CFATS_PROBING ? is_awaited : is_of_open) {
        session->opens_sent = 0;
        set_state(session, CFATS_UP);
    }
}

static void handle_alarm(struct cfats_session *session, struct cfats_input *input, bool can_commit)
{
    struct cfats_message *alarm = &input->message;
    alarm->is_test |= session->is_test;
    bool is_out_of_range = session->listed_operator &&
                           !cfats_operator_has_alarm(session->listed_operator, alarm->alarm_number);
    if (is_out_of_range)
        strlist_note(&alarm->notes, "AlarmNumber %d is outside the operator's ranges",
                     alarm->alarm_number);
    input->position = cfats_premises_find(session->rules->premises, alarm->alarm_number);
    if (session->rules->premises && !input->position)
        strlist_note(&alarm->notes, "AlarmNumber %d is not in the premises file",
                     alarm->alarm_number);
    const char *fault = test_fault(alarm, alarm->is_test);
    if (!fault && !can_commit)
        fault = CFATS_CANNOT_STORE;
    cfats_alarm_record(&session->records, input, is_out_of_range, fault, &session->reply);
}

static void handle_alive_or_close(struct cfats_session *session, struct cfats_input *input)
{
    struct cfats_message *message = &input->message;
    const char *provider = cfats_message_value(message, "ProviderId");
    if (provider && !text_same(provider, session->operator_id))
        strlist_note(&message->faults, "ProviderId is not the one in the Open");
    write_received(session, input, NULL);
    cfats_reply_acknowledge(&session->records, &session->reply, message->id,
                            test_fault(message, session->is_test));
    if (message->type == CFATS_CLOSE) {
        cfats_session_abort(session, "The operator sent Close.");
        return;
    }
    if (session->state == CFATS_UP)
        set_state(session, CFATS_UP);
}

static void handle_message(struct cfats_session *session, struct cfats_input *input,
                           bool can_commit)
{
    enum cfats_type type = input->message.type;
    if (session->state == CFATS_CONNECTED && type == CFATS_OPEN) {
        handle_open(session, input);
    } else if (session->state == CFATS_CONNECTED || type == CFATS_OPEN) {
        write_received(session, input, NULL);
        refuse(session, &input->message,
               type == CFATS_OPEN ? "Open is out of order: the session is open already"
                                  : "out of order: the session must start with an Open");
    } else if (type == CFATS_ACKNOWLEDGE) {
        write_received(session, input, NULL);
        handle_acknowledge(session, &input->message);
    } else if (type == CFATS_ALARM) {
        handle_alarm(session, input, can_commit);
    } else {
        handle_alive_or_close(session, input);
    }
}

/* Returns why a frame cannot be acted on, or NULL. */
static const char *cause_of(const struct cfats_input *input)
{
    static const char *const causes[] = {
        [CFATS_FRAME_GARBAGE] = "not the start of an XML message",
        [CFATS_FRAME_UNFINISHED] = "the message is unfinished",
        [CFATS_FRAME_OVERSIZE] = "the message is longer than the limit of 256 KiB",
        [CFATS_FRAME_REST] = "more of what was refused",
    };
    return input->frame.kind == CFATS_FRAME_DOCUMENT ? input->message.unusable
                                                     : causes[input->frame.kind];
}

static void check_id_sequence(struct cfats_session *session, struct cfats_message *message)
{
    if (message->id == CFATS_NO_NUMBER)
        return;
    if (session->expected_id != CFATS_NO_NUMBER && message->id != session->expected_id)
        strlist_note(&message->notes, "there is a gap in the ids: MessageId is %d, not %d",
                     message->id, session->expected_id);
    session->expected_id = cfats_next_id(message->id);
}

void cfats_session_receive(struct cfats_session *session, const struct cfats_frame *frame,
                           int64_t arrived, bool can_commit)
{
    struct cfats_input input = {.frame = *frame, .arrived = arrived};
    struct cfats_message *message = &input.message;
    bool is_read = frame->kind != CFATS_FRAME_PADDING && frame->kind != CFATS_FRAME_REST;
    if (is_read) {
        cfats_message_read(frame->bytes, frame->len, session->records.zone, message);
        check_id_sequence(session, message);
    }
    const char *cause = cause_of(&input);
    if (!is_read || cfats_session_is_over(session)) {
        if (is_read && message->type != CFATS_ACKNOWLEDGE)
            strlist_note(&message->notes, "it was not answered: the link was closed");
        write_received(session, &input, cause);
        if (!cause && message->type == CFATS_ACKNOWLEDGE)
            handle_acknowledge(session, message);
    } else if (cause) {
        write_received(session, &input, cause);
        refuse(session, message, cause);
    } else {
        handle_message(session, &input, can_commit);
    }
    cfats_message_free(message);
}

void cfats_session_begin(struct cfats_session *session, const struct cfats_rules *rules,
                         const char *listener, const struct net_address *peer)
{
    *session = (struct cfats_session){
        .rules = rules,
        .peer = *peer,
        .peer_text = net_format(peer),
        .call_id = id_format("callid", id_new(), rules->author->element_id),
        .next_id = 1,
        .expected_id = CFATS_NO_NUMBER,
    };
    session->records = (struct cfats_records){
        .author = rules->author,
        .zone = rules->settings->cfats_timezone,
        .call_id = session->call_id,
        .listener = listener,
        .peer = session->peer_text.text,
    };
    set_state(session, CFATS_CONNECTED);
    char *summary = mem_format("%s connected to %s.", session->peer_text.text, listener);
    struct cfats_entry entry = cfats_records_step("StartCall", "connected", summary);
    entry.reason = NULL;
    cfats_records_write(&session->records, &entry);
    free(summary);
}

void cfats_session_end(struct cfats_session *session, uint64_t received_bytes, uint64_t sent_bytes)
{
    struct cfats_entry entry = {.type = "EndCall", .reason = session->end_reason};
    builder_add_detail(&entry.details, "Step", "ended");
    builder_add_number(&entry.details, "ReceivedBytes", (int64_t)received_bytes);
    builder_add_number(&entry.details, "SentBytes", (int64_t)sent_bytes);
    char *summary = mem_format("The connection ended. %s", session->end_reason);
    builder_add_line(&entry.details, CFATS_OUR_NAME, summary);
    cfats_records_write(&session->records, &entry);
    free(summary);
}

void cfats_session_free(struct cfats_session *session)
{
    group_free(&session->records.group);
    buf_free(&session->records.delays);
    cfats_reply_free(&session->reply);
    free(session->call_id);
    free(session->operator_id);
    free(session->operator_name);
    free(session->end_reason);
}
