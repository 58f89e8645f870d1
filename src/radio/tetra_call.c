#include "radio/tetra_call.h"

#include "radio/summary.h"
#include "util/text.h"

/* Posts that race may be stored in another order than they arrived in, by less than this. */
#define RACE_TIME (10 * SECOND)

const char *tetra_call_id(const struct tetra_call *call)
{
    return radio_state_text(call->state, "call");
}

static const char *group_part(const struct radio_message *message, const char *name)
{
    if (radio_message_is(message, "Call_UnitInEmergencyEvent"))
        return radio_message_part(message, "Group", name);
    bool is_to_one = radio_message_has(message, "CommType", "p2p");
    return is_to_one ? NULL : radio_message_part(message, "CalledParty", name);
}

const char *radio_group_of(const struct radio_message *message)
{
    return group_part(message, "Ssi");
}

static char *network_of(const struct radio_message *message)
{
    const char *mcc = group_part(message, "Mcc");
    const char *mnc = group_part(message, "Mnc");
    return mcc && mnc ? mem_format("%s-%s", mcc, mnc) : NULL;
}

void radio_group_set_network(const struct radio_message *message, json_t *state)
{
    char *network = network_of(message);
    if (network)
        radio_state_set_text(state, "network", network);
    free(network);
}

bool radio_group_is_of_another_network(const struct radio_message *message, const json_t *state)
{
    char *network = network_of(message);
    const char *known = radio_state_text(state, "network");
    bool is_another = network && known && !text_same(network, known);
    free(network);
    return is_another;
}

static bool has_phase(const struct tetra_call *call, const char *phase)
{
    return text_same(radio_state_text(call->state, "phase"), phase);
}

static bool is_silent(const struct radio_records *trail, const struct tetra_call *call)
{
    return trail->post->arrived - radio_state_time(call->state, "last") > trail->call_silence;
}

static bool is_open(const struct radio_records *trail, const struct tetra_call *call)
{
    return tetra_call_id(call) && !has_phase(call, "ended") && !is_silent(trail, call);
}

static void find_by_group(struct radio_records *trail, const char *group, struct tetra_call *call)
{
    json_t *latest = radio_records_get_state(trail, STATE_GROUP, group);
    call->number = mem_copy(radio_state_text(latest, "number"));
    if (call->number && !radio_group_is_of_another_network(&trail->post->message, latest))
        call->state = radio_records_get_state(trail, STATE_CALL, call->number);
    if (!is_open(trail, call) || !text_same(tetra_call_id(call), radio_state_text(latest, "call")))
        tetra_call_free(call);
    json_decref(latest);
}

/* Nobody said that the old call ended, so it gets no EndCall: the new one says what happened. */
static void replace(struct radio_records *trail, struct tetra_call *call)
{
    if (tetra_call_id(call) && !has_phase(call, "ended")) {
        builder_add_detail(&trail->details, "PreviousCall", tetra_call_id(call));
        builder_add_detail(&trail->details, "Note",
                           "the last call with this tetraCallId was never seen to disconnect");
    }
    char *id = radio_records_new_id(trail, "callid");
    json_decref(call->state);
    call->state = mem_check(json_object());
    radio_state_set_text(call->state, "call", id);
    free(id);
}

static void write_missed_start(struct radio_records *trail, const struct tetra_call *call)
{
    struct timestamp time = trail->time;
    if (time.instant > trail->post->arrived)
        trail->time.instant = trail->post->arrived;
    builder_add_detail(&trail->details, "Note",
                       "the first event seen of this call is not \"incoming\"");
    radio_records_write(trail, (struct radio_record){.type = "StartCall",
                                                     .call_id = tetra_call_id(call),
                                                     .is_companion = true});
    trail->time = time;
}

/* Gives whether the call is new. */
static bool enter(struct radio_records *trail, bool may_be_over, struct tetra_call *call)
{
    const struct radio_message *message = &trail->post->message;
    bool is_incoming = radio_message_has(message, "Action", "incoming");
    call->number = mem_copy(radio_message_get(message, "TetraCallId"));
    call->state = radio_records_get_state(trail, STATE_CALL, call->number);
    if (may_be_over && tetra_call_id(call) && !is_silent(trail, call))
        return false;
    if (is_open(trail, call) && !(is_incoming && has_phase(call, "closing")))
        return false;
    replace(trail, call);
    if (!is_incoming)
        write_missed_start(trail, call);
    return true;
}

void tetra_call_enter(struct radio_records *trail, const char *group, bool may_be_over,
                      struct tetra_call *call)
{
    if (radio_message_get(&trail->post->message, "TetraCallId"))
        enter(trail, may_be_over, call);
    else if (group)
        find_by_group(trail, group, call);
}

void tetra_call_set_incident(struct tetra_call *call, const char *incident_id)
{
    if (call->state)
        radio_state_set_text(call->state, "incident", incident_id);
}

void tetra_call_set_closing(struct tetra_call *call)
{
    if (call->state && !has_phase(call, "ended"))
        radio_state_set_text(call->state, "phase", "closing");
}

/* The time of arrival, but never just before the call's last event, which is stored first. */
static int64_t time_in_order(const struct radio_records *trail, const struct tetra_call *call)
{
    int64_t last = radio_state_time(call->state, "last");
    int64_t arrived = trail->post->arrived;
    return last > arrived && last - arrived < RACE_TIME ? last : arrived;
}

void tetra_call_keep(struct radio_records *trail, const struct tetra_call *call, const char *group)
{
    if (!call->state)
        return;
    radio_state_set_time(call->state, "last", time_in_order(trail, call));
    radio_records_set_state(trail, STATE_CALL, call->number, json_incref(call->state));
    if (!group || has_phase(call, "ended"))
        return;
    json_t *latest =
        mem_check(json_pack("{ss ss}", "number", call->number, "call", tetra_call_id(call)));
    radio_group_set_network(&trail->post->message, latest);
    radio_records_set_state(trail, STATE_GROUP, group, latest);
}

void tetra_call_free(struct tetra_call *call)
{
    free(call->number);
    json_decref(call->state);
    *call = (struct tetra_call){0};
}

/* Writes the end of the talk spurt, if somebody has the floor. */
static bool end_spurt(struct radio_records *trail, struct tetra_call *call, bool is_companion)
{
    char *talker = mem_copy(radio_state_text(call->state, "talker"));
    if (!talker)
        return false;
    int64_t since = radio_state_time(call->state, "since");
    int64_t length = trail->time.instant > since ? trail->time.instant - since : 0;
    char *words = mem_format("%s the floor after %.1f s", is_companion ? "Loses" : "Releases",
                             (double)length / (double)SECOND);
    builder_add_detail(&trail->details, "Talker", talker);
    builder_add_detail(&trail->details, "TalkStart", timestamp_format(since, 0).text);
    builder_add_number(&trail->details, "TalkMilliseconds", length / MILLISECOND);
    radio_state_set_text(call->state, "talker", NULL);
    radio_state_set_text(call->state, "since", NULL);
    if (!is_companion)
        tetra_call_keep(trail, call, NULL);
    radio_records_write(trail, (struct radio_record){.type = "EndMedia",
                                                     .call_id = tetra_call_id(call),
                                                     .speaker = talker,
                                                     .words = words,
                                                     .is_companion = is_companion});
    free(words);
    free(talker);
    return true;
}

/* Gives false if the talker has the floor already, as when a dispatcher repeats a request. */
static bool start_spurt(struct radio_records *trail, struct tetra_call *call, const char *talker)
{
    if (text_same(talker, radio_state_text(call->state, "talker")) &&
        !radio_message_has(&trail->post->message, "TxInterrupt", "true"))
        return false;
    end_spurt(trail, call, true);
    radio_state_set_text(call->state, "talker", talker);
    radio_state_set_time(call->state, "since", trail->time.instant);
    builder_add_detail(&trail->details, "Talker", talker);
    return true;
}

static bool is_transfer(const struct radio_message *message)
{
    return radio_message_has(message, "Action", "transferred") &&
           (!radio_message_get(message, "ResponseCode") ||
            radio_message_has(message, "ResponseCode", "success"));
}

static void write_event(struct radio_records *trail, struct tetra_call *call, bool is_new)
{
    const struct radio_message *message = &trail->post->message;
    char *talker = radio_summary_speaker(message);
    char *words = radio_summary_of_event(message);
    char *cause = NULL;
    struct radio_record record = {.type = "CallStateChange", .speaker = talker, .words = words};
    if (talker && start_spurt(trail, call, talker)) {
        record.type = "StartMedia";
    } else if (talker) {
        record.words = "Keeps the floor";
    } else if (radio_message_has(message, "Action", "disconnected")) {
        end_spurt(trail, call, true);
        radio_state_set_text(call->state, "phase", "ended");
        record.type = "EndCall";
        record.reason = cause = radio_summary_of_cause(message);
    } else if (is_new && radio_message_has(message, "Action", "incoming")) {
        record.type = "StartCall";
    } else if (is_transfer(message)) {
        record.type = "TransferCall";
    }
    tetra_call_keep(trail, call, radio_group_of(message));
    record.call_id = tetra_call_id(call);
    radio_records_write(trail, record);
    free(talker);
    free(words);
    free(cause);
}

void tetra_call_write(struct radio_records *trail)
{
    struct tetra_call call = {0};
    bool is_new = enter(trail, false, &call);
    trail->time.instant = time_in_order(trail, &call);
    if (!radio_message_has(&trail->post->message, "Floor", "ceased") ||
        !end_spurt(trail, &call, false))
        write_event(trail, &call, is_new);
    trail->receipt->incident_id = mem_copy(radio_state_text(call.state, "incident"));
    tetra_call_free(&call);
}
