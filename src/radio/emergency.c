#include "radio/emergency.h"

#include <math.h>
#include <string.h>

#include "radio/summary.h"
#include "radio/tetra_call.h"
#include "sip/message.h"
#include "util/text.h"

#define EMERGENCY_TIMEOUT (1800 * SECOND)

enum {
    GROUP_EMERGENCIES_MAX = 32,
    USER_EMERGENCIES_MAX = 4, /* all but the newest are for reports that are logged late */
};

/* Returns the emergencies as an array, with the most recently active last. */
static json_t *load_emergencies(struct radio_records *records, const char *subject)
{
    json_t *list = NULL;
    if (records->input->origin)
        list = radio_records_get_state(records, STATE_EMERGENCIES, subject);
    if (json_is_array(list))
        return list;
    json_decref(list);
    return mem_check(json_array());
}

static void save_emergencies(struct radio_records *records, const char *subject, json_t *list)
{
    if (records->input->origin)
        radio_records_set_state(records, STATE_EMERGENCIES, subject, json_incref(list));
}

static const char *incident_of(const json_t *emergency)
{
    return radio_state_text(emergency, "incident");
}

/* A user's emergency stays on the list when it is cleared. A unit's does not. */
static bool is_cleared(const json_t *emergency)
{
    return radio_state_text(emergency, "cleared") != NULL;
}

static bool is_current(const json_t *emergency, int64_t time)
{
    return incident_of(emergency) &&
           time >= radio_state_time(emergency, "first") - EMERGENCY_TIMEOUT &&
           time <= radio_state_time(emergency, "last") + EMERGENCY_TIMEOUT;
}

/* Removes an emergency from the list and returns it. The caller must json_decref it. */
static json_t *detach(json_t *list, size_t index)
{
    json_t *emergency = json_incref(json_array_get(list, index));
    json_array_remove(list, index);
    return emergency;
}

static json_t *open_emergency(struct radio_records *records)
{
    json_t *emergency = mem_check(json_object());
    char *id = radio_records_new_id(records, "incidentid");
    radio_state_set_text(emergency, "incident", id);
    radio_state_set_time(emergency, "first", records->time.instant);
    radio_state_set_time(emergency, "last", records->time.instant);
    free(id);
    return emergency;
}

static void evict_one(struct radio_records *records, json_t *list)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        if (is_cleared(json_array_get(list, i))) {
            json_array_remove(list, i);
            return;
        }
    }
    if (is_current(json_array_get(list, 0), records->time.instant))
        builder_add_detail(
            &records->details, "Note",
            "too many emergencies are open at once; the quietest will not be cleared");
    json_array_remove(list, 0);
}

/* Updates the emergency's times and call, and appends it to the list, which takes ownership. */
static void update_and_append(struct radio_records *records, json_t *list, size_t max,
                              json_t *emergency, const char *call_id)
{
    if (records->time.instant < radio_state_time(emergency, "first"))
        radio_state_set_time(emergency, "first", records->time.instant);
    if (records->time.instant > radio_state_time(emergency, "last"))
        radio_state_set_time(emergency, "last", records->time.instant);
    if (call_id && strlen(call_id) <= RADIO_ID_MAX_BYTES)
        radio_state_set_text(emergency, "call", call_id);
    while (json_array_size(list) >= max)
        evict_one(records, list);
    json_array_append_new(list, emergency);
}

/* Returns the forms of the unit's address, which identify it, with the most reliable first. */
static json_t *describe_unit(const struct radio_message *message)
{
    static const char *const forms[] = {"Ssi",  "Mcc",  "Mnc",  "Msisdn", "ExternalNumber",
                                        "Fssn", "Opta", "Alias"};
    json_t *unit = mem_check(json_object());
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        char *value = text_clip(radio_message_get_prefixed(message, "UnitInEmg", forms[i]));
        radio_state_set_text(unit, forms[i], value);
        free(value);
    }
    return unit;
}

/* Events may carry different forms of an address. The most reliable form in both decides. */
static bool is_same_unit(json_t *a, json_t *b)
{
    const char *form;
    json_t *value;
    bool is_same = json_object_size(a) == 0 && json_object_size(b) == 0;
    json_object_foreach(a, form, value)
    {
        json_t *other = json_object_get(b, form);
        if (!other || (is_same && !text_same(form, "Mcc") && !text_same(form, "Mnc")))
            continue;
        if (!json_equal(value, other))
            return false;
        is_same = true;
    }
    return is_same;
}

/* An event that affects a group's emergencies, while its records are written. */
struct alert {
    struct radio_records *records;
    const char *group;
    json_t *list;
    json_t *unit;
    struct tetra_call call;
    struct radio_record record;
};

static bool is_of_group(const struct alert *alert, const json_t *emergency)
{
    return !radio_group_is_of_another_network(&alert->records->input->message, emergency);
}

static bool is_of_unit(const struct alert *alert, json_t *emergency)
{
    return is_of_group(alert, emergency) &&
           is_same_unit(alert->unit, json_object_get(emergency, "unit"));
}

static bool is_in_call(const struct alert *alert, const json_t *emergency)
{
    return text_same(radio_state_text(emergency, "call"), tetra_call_id(&alert->call));
}

static void write_alert(struct alert *alert, const json_t *emergency)
{
    struct radio_record record = alert->record;
    record.incident_id = incident_of(emergency);
    record.call_id = tetra_call_id(&alert->call);
    if (!record.call_id)
        record.call_id = radio_state_text(emergency, "call");
    tetra_call_save(alert->records, &alert->call, alert->group);
    save_emergencies(alert->records, alert->group, alert->list);
    radio_records_write(alert->records, record);
}

static void raise_alert(struct alert *alert)
{
    json_t *emergency = NULL;
    for (size_t i = json_array_size(alert->list); !emergency && i-- > 0;)
        if (is_of_unit(alert, json_array_get(alert->list, i)))
            emergency = detach(alert->list, i);
    if (!is_current(emergency, alert->records->time.instant) && !is_in_call(alert, emergency)) {
        json_decref(emergency);
        emergency = open_emergency(alert->records);
        builder_add_detail(&alert->records->details, "Emergency", "opened");
        json_object_set(emergency, "unit", alert->unit);
        radio_state_set_text(emergency, "name", alert->record.speaker);
    } else {
        builder_add_detail(&alert->records->details, "Emergency", "continued");
    }
    radio_group_set_network(&alert->records->input->message, emergency);
    radio_state_set_time(emergency, "arrived", alert->records->input->arrived);
    update_and_append(alert->records, alert->list, GROUP_EMERGENCIES_MAX, emergency,
                      tetra_call_id(&alert->call));
    tetra_call_set_incident(&alert->call, incident_of(emergency));
    write_alert(alert, emergency);
}

/* The end of the call is the end of every emergency in it, whichever unit the event names. */
static bool ends_with_call(const struct alert *alert, const json_t *emergency)
{
    if (tetra_call_id(&alert->call) && radio_state_text(emergency, "call"))
        return is_in_call(alert, emergency);
    return is_of_group(alert, emergency) && is_current(emergency, alert->records->time.instant);
}

static void end_alert(struct alert *alert, bool is_call_over)
{
    json_t *ended = mem_check(json_array());
    for (size_t i = json_array_size(alert->list); i-- > 0;) {
        json_t *emergency = json_array_get(alert->list, i);
        if (is_of_unit(alert, emergency))
            json_array_insert_new(ended, 0, detach(alert->list, i));
        else if (is_call_over && ends_with_call(alert, emergency))
            json_array_append_new(ended, detach(alert->list, i));
    }
    if (is_call_over)
        tetra_call_set_closing(&alert->call);
    if (json_array_size(ended) == 0) {
        builder_add_detail(&alert->records->details, "Note", "no emergency of this unit is open");
        write_alert(alert, NULL);
    }
    alert->record.type = "ClearIncident";
    alert->record.reason = alert->record.summary;
    for (size_t i = 0; i < json_array_size(ended); i++) {
        alert->record.speaker = radio_state_text(json_array_get(ended, i), "name");
        builder_add_detail(&alert->records->details, "Emergency", "cleared");
        write_alert(alert, json_array_get(ended, i));
    }
    json_decref(ended);
}

void radio_emergency_write_unit(struct radio_records *records)
{
    const struct radio_message *message = &records->input->message;
    bool is_call_over = radio_message_has(message, "EmgInfo", "emergencyCallDisconnected");
    bool is_end = is_call_over || radio_message_has(message, "EmgInfo", "removed");
    char *speaker = radio_summary_speaker(message);
    char *summary = radio_summary_of_event(message);
    struct alert alert = {
        .records = records,
        .group = radio_group_of(message),
        .unit = describe_unit(message),
        .record = {.type = "CallStateChange", .speaker = speaker, .summary = summary},
    };
    alert.list = load_emergencies(records, alert.group);
    tetra_call_find_or_start(records, alert.group, is_end, &alert.call);
    if (is_end)
        end_alert(&alert, is_call_over);
    else
        raise_alert(&alert);
    tetra_call_free(&alert.call);
    json_decref(alert.list);
    json_decref(alert.unit);
    free(speaker);
    free(summary);
}

/* Call events have no timestamp, so this uses arrival times and not the gateway's clock. */
static bool awaits_call(const struct alert *alert, const json_t *emergency)
{
    return !radio_state_text(emergency, "call") && is_of_group(alert, emergency) &&
           alert->records->input->arrived - radio_state_time(emergency, "arrived") <=
               EMERGENCY_TIMEOUT;
}

void radio_emergency_join_call(struct radio_records *records)
{
    struct alert alert = {
        .records = records,
        .group = radio_group_of(&records->input->message),
        .record = {.type = "CallStateChange", .summary = "EMERGENCY, raised before this call"},
    };
    if (!alert.group)
        return;
    alert.list = load_emergencies(records, alert.group);
    for (size_t i = 0; i < json_array_size(alert.list); i++) {
        json_t *emergency = json_array_get(alert.list, i);
        if (!awaits_call(&alert, emergency))
            continue;
        if (!tetra_call_id(&alert.call))
            tetra_call_find_or_start(records, NULL, true, &alert.call);
        radio_state_set_text(emergency, "call", tetra_call_id(&alert.call));
        tetra_call_set_incident(&alert.call, incident_of(emergency));
        alert.record.speaker = radio_state_text(emergency, "name");
        builder_add_detail(&records->details, "Emergency", "continued");
        write_alert(&alert, emergency);
    }
    tetra_call_free(&alert.call);
    json_decref(alert.list);
}

static int64_t end_of(const json_t *emergency)
{
    return is_cleared(emergency) ? radio_state_time(emergency, "cleared") : INT64_MAX;
}

/*
 * Detaches the emergency that a report at this time belongs to. Of several, picks the one that is
 * cleared first.
 */
static json_t *detach_current(json_t *list, int64_t time)
{
    const json_t *best = NULL;
    size_t index = 0;
    for (size_t i = json_array_size(list); i-- > 0;) {
        const json_t *emergency = json_array_get(list, i);
        if (is_current(emergency, time) && time < end_of(emergency) &&
            (!best || end_of(emergency) < end_of(best))) {
            best = emergency;
            index = i;
        }
    }
    return best ? detach(list, index) : NULL;
}

static char *emergency_summary(const struct radio_message *message)
{
    struct position at = message->position;
    if (!message->has_position)
        return mem_copy("EMERGENCY, with no position");
    return mem_format("EMERGENCY at %.4f\u00b0 %c, %.4f\u00b0 %c", fabs(at.latitude),
                      at.latitude < 0 ? 'S' : 'N', fabs(at.longitude),
                      at.longitude < 0 ? 'W' : 'E');
}

static void raise_report(struct radio_records *records, json_t *list, struct radio_record record)
{
    const struct radio_received *input = records->input;
    /* Every logged SIP message has a call id, so there a call id does not imply an incident. */
    bool has_given_id = input->incident_id || (input->call_id && !input->sip_log_id);
    json_t *emergency = detach_current(list, records->time.instant);
    if (!has_given_id) {
        builder_add_detail(&records->details, "Emergency", emergency ? "continued" : "opened");
        emergency = emergency ? emergency : open_emergency(records);
        record.incident_id = incident_of(emergency);
    }
    if (emergency) {
        update_and_append(records, list, USER_EMERGENCIES_MAX, emergency,
                          has_given_id ? NULL : input->call_id);
        save_emergencies(records, NULL, list);
    }
    char *summary = emergency_summary(&input->message);
    record.summary = summary;
    radio_records_write(records, record);
    free(summary);
}

/* A report from before the emergency began, logged late, does not end it. */
static void end_report(struct radio_records *records, json_t *list)
{
    json_t *emergency = detach_current(list, records->time.instant);
    if (emergency && !is_cleared(emergency) &&
        records->time.instant >= radio_state_time(emergency, "first")) {
        /* If the sender's clock is ahead, the next emergency must not be taken for this one. */
        int64_t arrived = records->input->arrived;
        radio_state_set_time(emergency, "cleared",
                             records->time.instant < arrived ? records->time.instant : arrived);
        json_array_append(list, emergency);
        builder_add_detail(&records->details, "Emergency", "cleared");
        save_emergencies(records, NULL, list);
        radio_records_write(records, (struct radio_record){
                                         .type = "ClearIncident",
                                         .call_id = radio_state_text(emergency, "call"),
                                         .incident_id = incident_of(emergency),
                                         .reason = "The user has sent a NonEmergency report",
                                         .summary = "The emergency has ended",
                                         .is_secondary = true,
                                     });
    }
    json_decref(emergency);
}

void radio_emergency_write_report(struct radio_records *records)
{
    const struct radio_received *input = records->input;
    struct radio_record record = {
        .type = "LocationResponse", .call_id = input->call_id, .incident_id = input->incident_id};
    json_t *list = load_emergencies(records, NULL);
    if (radio_message_has(&input->message, "ReportType", "Emergency")) {
        raise_report(records, list, record);
    } else {
        radio_records_write(records, record);
        end_report(records, list);
    }
    json_decref(list);
}
