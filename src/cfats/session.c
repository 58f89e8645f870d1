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

bool cfats_session_is_over(const struct cfats_session *link)
{
    return link->state == CFATS_CLOSING || link->state == CFATS_CLOSED;
}

static void set_state(struct cfats_session *link, enum cfats_state state)
{
    const struct settings *settings = link->rules->settings;
    const int64_t waits[] = {
        [CFATS_CONNECTED] = settings->cfats_alive + settings->cfats_operator_timeout,
        [CFATS_OPENING] = settings->cfats_ack,
        [CFATS_UP] = settings->cfats_alive,
        [CFATS_PROBING] = settings->cfats_operator_timeout,
        [CFATS_CLOSING] = settings->cfats_ack,
        [CFATS_CLOSED] = 0,
    };
    link->state = state;
    link->wait = waits[state];
    link->deadline = INT64_MAX;
}

void cfats_session_resume(struct cfats_session *link, int64_t now)
{
    if (link->wait)
        link->deadline = now + link->wait;
    link->wait = 0;
}

static void write_step(struct cfats_session *link, const char *name, const char *reason)
{
    struct cfats_entry entry = cfats_records_step("ElementStateChange", name, reason);
    cfats_records_write(&link->trail, &entry);
}

static void write_received(struct cfats_session *link, const struct cfats_input *input,
                           const char *cause)
{
    struct cfats_entry entry = cfats_records_received(&link->trail, input, cause);
    cfats_records_write(&link->trail, &entry);
}

static void send_own(struct cfats_session *link, enum cfats_type type, enum cfats_state next)
{
    int id = link->awaited_id = link->next_id;
    link->next_id = cfats_next_id(id);
    struct cfats_provider provider = {link->operator_id, link->operator_name, link->is_test};
    if (type == CFATS_OPEN)
        cfats_compose_open(&link->reply.bytes, id, &provider, false);
    else if (type == CFATS_ALIVE)
        cfats_compose_alive(&link->reply.bytes, id);
    else
        cfats_compose_close(&link->reply.bytes, id, link->operator_id);
    link->opens_sent += type == CFATS_OPEN;
    cfats_reply_record(&link->trail, &link->reply, type, id);
    set_state(link, next);
}

void cfats_session_cut(struct cfats_session *link, const char *reason)
{
    if (!link->end_reason)
        link->end_reason = mem_copy(reason);
    set_state(link, CFATS_CLOSED);
}

void cfats_session_close(struct cfats_session *link, const char *name, const char *reason)
{
    if (cfats_session_is_over(link))
        return;
    write_step(link, name, reason);
    cfats_session_cut(link, reason);
    if (link->operator_id)
        send_own(link, CFATS_CLOSE, CFATS_CLOSING);
}

void cfats_session_expire(struct cfats_session *link)
{
    if (link->state == CFATS_CONNECTED) {
        cfats_session_close(link, "timeout", "No Open came in time.");
    } else if (link->state == CFATS_OPENING && link->opens_sent <= OPEN_RESENDS) {
        write_step(link, "resend", "Our Open was not acknowledged in time; resending it.");
        send_own(link, CFATS_OPEN, CFATS_OPENING);
    } else if (link->state == CFATS_OPENING || link->state == CFATS_UP) {
        write_step(link, "timeout",
                   link->state == CFATS_UP ? "No Alive came in time; sending one."
                                           : "Our Open was never acknowledged; trying an Alive.");
        send_own(link, CFATS_ALIVE, CFATS_PROBING);
    } else if (link->state == CFATS_PROBING) {
        cfats_session_close(link, "timeout", "Our Alive was not acknowledged in time.");
    } else {
        write_step(link, "timeout", "Our Close was not acknowledged in time.");
        set_state(link, CFATS_CLOSED);
    }
}

/* Says not OK, unless to an Acknowledge. A peer that has not opened the link gets few tries. */
static void refuse(struct cfats_session *link, const struct cfats_message *message,
                   const char *fault)
{
    if (message->type != CFATS_ACKNOWLEDGE)
        cfats_reply_acknowledge(&link->trail, &link->reply, message->id, fault);
    if (link->state != CFATS_CONNECTED)
        return;
    if (message->type == CFATS_OPEN) {
        char *reason = mem_format("The Open was refused: %s.", fault);
        cfats_session_close(link, "refused", reason);
        free(reason);
    } else if (++link->refusals == REFUSALS_MAX) {
        cfats_session_close(link, "refused", "Too much came that was not an Open.");
    }
}

/* In test mode, the fault that earns a not-OK. */
static const char *test_fault(const struct cfats_message *message, bool is_test)
{
    return is_test && message->faults.count ? message->faults.items[0] : NULL;
}

static void adopt_operator(struct cfats_session *link, struct cfats_message *open)
{
    const char *name = cfats_message_value(open, "ProviderName");
    const char *listed = link->member ? cfats_operator_name(link->member) : NULL;
    link->operator_id = mem_copy(cfats_message_value(open, "ProviderId"));
    for (char *at = link->operator_id; *at; at++)
        *at = (char)toupper((unsigned char)*at);
    link->trail.operator_id = link->operator_id;
    link->operator_name = mem_copy(name ? name : link->operator_id);
    link->is_test = open->is_test;
    if (listed && !text_same(listed, name))
        strlist_note(&open->notes, "ProviderName is not the listed name, %.80s", listed);
}

static void take_open(struct cfats_session *link, struct cfats_input *input)
{
    struct cfats_message *open = &input->message;
    const struct cfats_operators *roster = link->rules->roster;
    link->member =
        cfats_operators_find(roster, cfats_message_value(open, "ProviderId"), &link->peer);
    const char *fault = link->member || cfats_operators_is_empty(roster)
                            ? test_fault(open, open->is_test)
                            : "ProviderId is not that of an operator known at this address";
    if (!fault)
        adopt_operator(link, open);
    write_received(link, input, NULL);
    if (fault) {
        refuse(link, open, fault);
        return;
    }
    const char *version = cfats_message_value(open, "ProtocolVersion");
    if (!text_same(version, CFATS_VERSION)) {
        char *reason = mem_format(
            "The operator's protocol version is %s and ours is %s; the Open is accepted.",
            version ? version : "not given", CFATS_VERSION);
        write_step(link, "version", reason);
        free(reason);
    }
    link->first_open_id = link->next_id;
    send_own(link, CFATS_OPEN, CFATS_OPENING);
}

/* An answer to any of our Opens will do, however late. */
static bool is_of_our_open(const struct cfats_session *link, int id)
{
    int own = link->first_open_id;
    for (int i = 0; i < link->opens_sent; i++, own = cfats_next_id(own))
        if (id == own)
            return true;
    return false;
}

static void take_acknowledge(struct cfats_session *link, const struct cfats_message *message)
{
    int id = message->acknowledged_id;
    /* A not-OK with no id can only be about the one message that we are waiting on. */
    bool is_awaited = id == CFATS_NO_NUMBER ? !message->ok : id == link->awaited_id;
    bool is_of_open = is_of_our_open(link, id) || (link->state == CFATS_OPENING && is_awaited);
    if (link->state == CFATS_CLOSING && is_awaited) {
        set_state(link, CFATS_CLOSED);
    } else if (cfats_session_is_over(link)) {
        return;
    } else if (is_of_open && !message->ok) {
        const char *reason = "The operator refused our Open.";
        write_step(link, "refused", reason);
        cfats_session_cut(link, reason);
    } else if (link->state == CFATS_PROBING && is_awaited && !message->ok) {
        cfats_session_close(link, "refused", "The operator refused our Alive.");
    } else if (link->state == CFATS_PROBING ? is_awaited : is_of_open) {
        link->opens_sent = 0;
        set_state(link, CFATS_UP);
    }
}

static void take_alarm(struct cfats_session *link, struct cfats_input *input, bool can_commit)
{
    struct cfats_message *alarm = &input->message;
    alarm->is_test |= link->is_test;
    bool is_out_of_range =
        link->member && !cfats_operator_has_alarm(link->member, alarm->alarm_number);
    if (is_out_of_range)
        strlist_note(&alarm->notes, "AlarmNumber %d is outside the operator's ranges",
                     alarm->alarm_number);
    input->position = cfats_premises_find(link->rules->premises, alarm->alarm_number);
    if (link->rules->premises && !input->position)
        strlist_note(&alarm->notes, "AlarmNumber %d is not in the premises file",
                     alarm->alarm_number);
    const char *fault = test_fault(alarm, alarm->is_test);
    if (!fault && !can_commit)
        fault = CFATS_CANNOT_STORE;
    cfats_alarm_record(&link->trail, input, is_out_of_range, fault, &link->reply);
}

static void take_alive_or_close(struct cfats_session *link, struct cfats_input *input)
{
    struct cfats_message *message = &input->message;
    const char *provider = cfats_message_value(message, "ProviderId");
    if (provider && !text_same(provider, link->operator_id))
        strlist_note(&message->faults, "ProviderId is not the one in the Open");
    write_received(link, input, NULL);
    cfats_reply_acknowledge(&link->trail, &link->reply, message->id,
                            test_fault(message, link->is_test));
    if (message->type == CFATS_CLOSE) {
        cfats_session_cut(link, "The operator sent Close.");
        return;
    }
    if (link->state == CFATS_UP)
        set_state(link, CFATS_UP);
}

static void take_message(struct cfats_session *link, struct cfats_input *input, bool can_commit)
{
    enum cfats_type type = input->message.type;
    if (link->state == CFATS_CONNECTED && type == CFATS_OPEN) {
        take_open(link, input);
    } else if (link->state == CFATS_CONNECTED || type == CFATS_OPEN) {
        write_received(link, input, NULL);
        refuse(link, &input->message,
               type == CFATS_OPEN ? "Open is out of order: the session is open already"
                                  : "out of order: the session must start with an Open");
    } else if (type == CFATS_ACKNOWLEDGE) {
        write_received(link, input, NULL);
        take_acknowledge(link, &input->message);
    } else if (type == CFATS_ALARM) {
        take_alarm(link, input, can_commit);
    } else {
        take_alive_or_close(link, input);
    }
}

/* Why a frame cannot be acted on, or NULL. */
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

static void follow_ids(struct cfats_session *link, struct cfats_message *message)
{
    if (message->id == CFATS_NO_NUMBER)
        return;
    if (link->expected_id != CFATS_NO_NUMBER && message->id != link->expected_id)
        strlist_note(&message->notes, "there is a gap in the ids: MessageId is %d, not %d",
                     message->id, link->expected_id);
    link->expected_id = cfats_next_id(message->id);
}

void cfats_session_receive(struct cfats_session *link, const struct cfats_frame *frame,
                           int64_t arrived, bool can_commit)
{
    struct cfats_input input = {.frame = *frame, .arrived = arrived};
    struct cfats_message *message = &input.message;
    bool is_read = frame->kind != CFATS_FRAME_PADDING && frame->kind != CFATS_FRAME_REST;
    if (is_read) {
        cfats_message_read(frame->bytes, frame->len, link->trail.zone, message);
        follow_ids(link, message);
    }
    const char *cause = cause_of(&input);
    if (!is_read || cfats_session_is_over(link)) {
        if (is_read && message->type != CFATS_ACKNOWLEDGE)
            strlist_note(&message->notes, "it was not answered: the link was closed");
        write_received(link, &input, cause);
        if (!cause && message->type == CFATS_ACKNOWLEDGE)
            take_acknowledge(link, message);
    } else if (cause) {
        write_received(link, &input, cause);
        refuse(link, message, cause);
    } else {
        take_message(link, &input, can_commit);
    }
    cfats_message_free(message);
}

void cfats_session_begin(struct cfats_session *link, const struct cfats_rules *rules,
                         const char *listener, const struct net_address *peer)
{
    *link = (struct cfats_session){
        .rules = rules,
        .peer = *peer,
        .peer_text = net_format(peer),
        .call_id = id_format("callid", id_new(), rules->author->element_id),
        .next_id = 1,
        .expected_id = CFATS_NO_NUMBER,
    };
    link->trail = (struct cfats_records){
        .author = rules->author,
        .zone = rules->settings->cfats_timezone,
        .call_id = link->call_id,
        .listener = listener,
        .peer = link->peer_text.text,
    };
    set_state(link, CFATS_CONNECTED);
    char *words = mem_format("%s connected to %s.", link->peer_text.text, listener);
    struct cfats_entry entry = cfats_records_step("StartCall", "connected", words);
    entry.reason = NULL;
    cfats_records_write(&link->trail, &entry);
    free(words);
}

void cfats_session_end(struct cfats_session *link, uint64_t received_bytes, uint64_t sent_bytes)
{
    struct cfats_entry entry = {.type = "EndCall", .reason = link->end_reason};
    builder_add_detail(&entry.details, "Step", "ended");
    builder_add_number(&entry.details, "ReceivedBytes", (int64_t)received_bytes);
    builder_add_number(&entry.details, "SentBytes", (int64_t)sent_bytes);
    char *words = mem_format("The connection ended. %s", link->end_reason);
    builder_add_line(&entry.details, CFATS_OUR_NAME, words);
    cfats_records_write(&link->trail, &entry);
    free(words);
}

void cfats_session_free(struct cfats_session *link)
{
    group_free(&link->trail.records);
    cfats_reply_free(&link->reply);
    free(link->call_id);
    free(link->operator_id);
    free(link->operator_name);
    free(link->end_reason);
}
