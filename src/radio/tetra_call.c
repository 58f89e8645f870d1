#include "radio/tetra_call.h"

#include "radio/summary.h"
#include "util/text.h"

/* Concurrent requests may be stored out of arrival order, by less than this. */
#define RACE_TIME (10 * SECOND)

const char *tetra_call_id(const struct tetra_call *call)
{
    return radio_state_text(call->state, "call");
}

static const char *group_part(const struct radio_message *message, const char *name)
{
    if (radio_message_is(message, "Call_UnitInEmergencyEvent"))
        return radio_message_get_prefixed(message, "Group", name);
    bool is_to_one = radio_message_has(message, "CommType", "p2p");
    return is_to_one ? NULL : radio_message_get_prefixed(message, "CalledParty", name);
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

static bool is_silent(const struct radio_records *records, const struct tetra_call *call)
{
    return records->input->arrived - radio_state_time(call->state, "last") > records->call_silence;
}

static bool is_open(const struct radio_records *records, const struct tetra_call *call)
{
    return tetra_call_id(call) && !has_phase(call, "ended") && !is_silent(records, call);
}

static void find_by_group(struct radio_records *records, const char *group, struct tetra_call *call)
{
    json_t *latest = radio_records_get_state(records, STATE_GROUP, group);
    call->number = mem_copy(radio_state_text(latest, "number"));
    if (call->number && !radio_group_is_of_another_network(&records->input->message, latest))
        call->state = radio_records_get_state(records, STATE_CALL, call->number);
    if (!is_open(records, call) ||
        !text_same(tetra_call_id(call), radio_state_text(latest, "call")))
        tetra_call_free(call);
    json_decref(latest);
}

/* No event ended the old call, so it gets no EndCall. The new call has a note instead. */
static void replace(struct radio_records *records, struct tetra_call *call)
{
    if (tetra_call_id(call) && !has_phase(call, "ended")) {
        builder_add_detail(&records->details, "PreviousCall", tetra_call_id(call));
        builder_add_detail(&records->details, "Note",
                           "the last call with this tetraCallId was never seen to disconnect");
    }
    char *id = radio_records_new_id(records, "callid");
    json_decref(call->state);
    call->state = mem_check(json_object());
    radio_state_set_text(call->state, "call", id);
    free(id);
}

static void write_missed_start(struct radio_records *records, const struct tetra_call *call)
{
    struct timestamp time = records->time;
    if (time.instant > records->input->arrived)
        records->time.instant = records->input->arrived;
    builder_add_detail(&records->details, "Note",
                       "the first event seen of this call is not \"incoming\"");
    radio_records_write(records, (struct radio_record){.type = "StartCall",
                                                       .call_id = tetra_call_id(call),
                                                       .is_secondary = true});
    records->time = time;
}

/* Returns whether the call is new. */
static bool find_or_start(struct radio_records *records, bool may_be_over, struct tetra_call *call)
{
    const struct radio_message *message = &records->input->message;
    bool is_incoming = radio_message_has(message, "Action", "incoming");
    call->number = mem_copy(radio_message_get(message, "TetraCallId"));
    call->state = radio_records_get_state(records, STATE_CALL, call->number);
    if (may_be_over && tetra_call_id(call) && !is_silent(records, call))
        return false;
    if (is_open(records, call) && !(is_incoming && has_phase(call, "closing")))
        return false;
    replace(records, call);
    if (!is_incoming)
        write_missed_start(records, call);
    return true;
}

void tetra_call_find_or_start(struct radio_records *records, const char *group, bool may_be_over,
                              struct tetra_call *call)
{
    if (radio_message_get(&records->input->message, "TetraCallId"))
        find_or_start(records, may_be_over, call);
    else if (group)
        find_by_group(records, group, call);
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

/* The arrival time, or the time of the call's last stored event if that is slightly later. */
static int64_t time_in_order(const struct radio_records *records, const struct tetra_call *call)
{
    int64_t last = radio_state_time(call->state, "last");
    int64_t arrived = records->input->arrived;
    return last > arrived && last - arrived < RACE_TIME ? last : arrived;
}

void tetra_call_save(struct radio_records *records, const struct tetra_call *call,
                     const char *group)
{
    if (!call->state)
        return;
    radio_state_set_time(call->state, "last", time_in_order(records, call));
    radio_records_set_state(records, STATE_CALL, call->number, json_incref(call->state));
    if (!group || has_phase(call, "ended"))
        return;
    json_t *latest =
        mem_check(json_pack("{ss ss}", "number", call->number, "call", tetra_call_id(call)));
    radio_group_set_network(&records->input->message, latest);
    radio_records_set_state(records, STATE_GROUP, group, latest);
}

void tetra_call_free(struct tetra_call *call)
{
    free(call->number);
    json_decref(call->state);
    *call = (struct tetra_call){0};
}

/* Writes the end of the talk spurt, if somebody has the floor. */
static bool end_spurt(struct radio_records *records, struct tetra_call *call, bool is_secondary)
{
    char *talker = mem_copy(radio_state_text(call->state, "talker"));
    if (!talker)
        return false;
    int64_t since = radio_state_time(call->state, "since");
    int64_t length = records->time.instant > since ? records->time.instant - since : 0;
    char *summary = mem_format("%s the floor after %.1f s", is_secondary ? "Loses" : "Releases",
                               (double)length / (double)SECOND);
    builder_add_detail(&records->details, "Talker", talker);
    builder_add_detail(&records->details, "TalkStart", timestamp_format(since, 0).text);
    builder_add_number(&records->details, "TalkMilliseconds", length / MILLISECOND);
    radio_state_set_text(call->state, "talker", NULL);
    radio_state_set_text(call->state, "since", NULL);
    if (!is_secondary)
        tetra_call_save(records, call, NULL);
    radio_records_write(records, (struct radio_record){.type = "EndMedia",
                                                       .call_id = tetra_call_id(call),
                                                       .speaker = talker,
                                                       .summary = summary,
                                                       .is_secondary = is_secondary});
    free(summary);
    free(talker);
    return true;
}

/* Returns false if the talker has the floor already, as when a dispatcher repeats a request. */
static bool start_spurt(struct radio_records *records, struct tetra_call *call, const char *talker)
{
    if (text_same(talker, radio_state_text(call->state, "talker")) &&
        !radio_message_has(&records->input->message, "TxInterrupt", "true"))
        return false;
    end_spurt(records, call, true);
    radio_state_set_text(call->state, "talker", talker);
    radio_state_set_time(call->state, "since", records->time.instant);
    builder_add_detail(&records->details, "Talker", talker);
    return true;
}

static bool is_transfer(const struct radio_message *message)
{
    return radio_message_has(message, "Action", "transferred") &&
           (!radio_message_get(message, "ResponseCode") ||
            radio_message_has(message, "ResponseCode", "success"));
}

static void write_event(struct radio_records *records, struct tetra_call *call, bool is_new)
{
    const struct radio_message *message = &records->input->message;
    char *talker = radio_summary_speaker(message);
    char *summary = radio_summary_of_event(message);
    char *cause = NULL;
    struct radio_record record = {.type = "CallStateChange", .speaker = talker, .summary = summary};
    if (talker && start_spurt(records, call, talker)) {
        record.type = "StartMedia";
    } else if (talker) {
        record.summary = "Keeps the floor";
    } else if (radio_message_has(message, "Action", "disconnected")) {
        end_spurt(records, call, true);
        radio_state_set_text(call->state, "phase", "ended");
        record.type = "EndCall";
        record.reason = cause = radio_summary_of_cause(message);
    } else if (is_new && radio_message_has(message, "Action", "incoming")) {
        record.type = "StartCall";
    } else if (is_transfer(message)) {
        record.type = "TransferCall";
    }
    tetra_call_save(records, call, radio_group_of(message));
    record.call_id = tetra_call_id(call);
    radio_records_write(records, record);
    free(talker);
    free(summary);
    free(cause);
}

void tetra_call_write(struct radio_records *records)
{
    struct tetra_call call = {0};
    bool is_new = find_or_start(records, false, &call);
    records->time.instant = time_in_order(records, &call);
    if (!radio_message_has(&records->input->message, "Floor", "ceased") ||
        !end_spurt(records, &call, false))
        write_event(records, &call, is_new);
    records->receipt->incident_id = mem_copy(radio_state_text(call.state, "incident"));
    tetra_call_free(&call);
}
