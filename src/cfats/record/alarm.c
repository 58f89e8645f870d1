#include "cfats/record/alarm.h"

#include <uuid/uuid.h>

/* The indexes of an alarm's records in their group. */
enum {
    AT_START,
    AT_ALARM,
    AT_ACKNOWLEDGE,
    AT_END
};

char *cfats_alarm_incident_id(const char *operator_id, int alarm_number, int64_t detected,
                              const char *agency_id)
{
    struct buf name = {0};
    buf_printf(&name, "urn:x-i3logger:cfats:%s:%d:%s", operator_id, alarm_number,
               timestamp_format(detected, 0).text);
    struct id_key unique;
    uuid_generate_sha1(unique.bytes, *uuid_get_template("url"), name.data, name.len);
    buf_free(&name);
    return id_format("incidentid", unique, agency_id);
}

static void write_in_call(struct cfats_records *records, const struct cfats_reply *reply,
                          struct cfats_entry entry)
{
    entry.call_id = reply->alarm_call_id;
    entry.incident_id = reply->alarm_incident_id;
    cfats_records_write(records, &entry);
}

/* Writes a record in the connection's call that links to the alarm's call and summarises it. */
static void write_cross_reference(struct cfats_records *records, const struct cfats_reply *reply,
                                  const char *fault)
{
    char *reason = mem_format("An alarm is logged as the call %s.", reply->alarm_call_id);
    char *summary = cfats_records_acknowledge_summary(reply->alarm_message_id, !fault, fault);
    struct cfats_entry entry = {.type = "ElementStateChange", .reason = reason};
    builder_add_detail(&entry.details, "Step", "alarm");
    builder_add_detail(&entry.details, "AlarmCall", reply->alarm_call_id);
    builder_add_detail(&entry.details, "AlarmIncident", reply->alarm_incident_id);
    buf_puts(&entry.details, buf_text(&reply->alarm_summary));
    builder_add_line(&entry.details, CFATS_OUR_NAME, summary);
    cfats_records_write(records, &entry);
    free(summary);
    free(reason);
}

/* The record of the alarm itself. All that is known about the alarm goes in its details. */
static const char *write_alarm(struct cfats_records *records, const struct cfats_input *input,
                               bool is_out_of_range, const struct cfats_reply *reply)
{
    struct cfats_entry entry = cfats_records_received(records, input, NULL);
    entry.call_id = reply->alarm_call_id;
    entry.incident_id = reply->alarm_incident_id;
    builder_add_detail(&entry.details, "Alarm", input->message.is_test ? "test" : "live");
    builder_add_detail(&entry.details, "OutOfRange", is_out_of_range ? "true" : NULL);
    if (input->position)
        builder_add_position(&entry.details, *input->position);
    return cfats_records_write(records, &entry);
}

void cfats_alarm_record(struct cfats_records *records, const struct cfats_input *input,
                        bool is_out_of_range, const char *fault, struct cfats_reply *reply)
{
    const struct cfats_message *message = &input->message;
    reply->alarm_message_id = message->id;
    reply->alarm_call_id = id_format("callid", id_new(), records->author->element_id);
    if (!message->is_test)
        reply->alarm_incident_id =
            cfats_alarm_incident_id(records->operator_id, message->alarm_number,
                                    message->detected.instant, records->author->agency_id);
    cfats_records_add_lines(records, message, &reply->alarm_summary);
    /* There they outlast a withdrawal, which writes the cross-reference anew. */
    cfats_records_take_delays(records, &reply->alarm_summary);

    write_in_call(records, reply,
                  (struct cfats_entry){.type = "StartCall", .time = input->arrived});
    reply->alarm_log_id = mem_copy(write_alarm(records, input, is_out_of_range, reply));
    cfats_reply_acknowledge(records, reply, message->id, fault);
    write_in_call(records, reply, (struct cfats_entry){.type = "EndCall"});
    write_cross_reference(records, reply, fault);
}

/* One record for the alarm's call and one for the connection's: each may show the OK. */
static void write_withdrawal(struct cfats_records *records, const struct cfats_reply *reply)
{
    char *reason = mem_format(
        "The database did not answer in time. If the log holds the positive "
        "Acknowledge %s, it never went out: a not-OK took its place.",
        reply->log_id);
    struct cfats_entry entry = cfats_records_step("ElementStateChange", "withdrawn", reason);
    builder_add_detail(&entry.details, "Withdrawn", reply->log_id);
    cfats_records_write(records, &entry);

    entry = cfats_records_step("ElementStateChange", "withdrawn", reason);
    builder_add_detail(&entry.details, "Withdrawn", reply->log_id);
    builder_add_detail(&entry.details, "AlarmAnswer", "refused");
    builder_add_detail(&entry.details, "AlarmLogId", reply->alarm_log_id);
    write_in_call(records, reply, entry);
    free(reason);
}

void cfats_alarm_withdraw(struct cfats_records *records, struct group *uncommitted,
                          bool may_be_stored, struct cfats_reply *reply)
{
    group_add(&records->group, &uncommitted->entries[AT_START]);
    group_add(&records->group, &uncommitted->entries[AT_ALARM]);
    if (may_be_stored)
        write_withdrawal(records, reply);
    records->sent_bytes = reply->offset;
    buf_free(&reply->bytes);
    free(reply->log_id);
    cfats_reply_acknowledge(records, reply, reply->alarm_message_id, CFATS_CANNOT_STORE);
    if (may_be_stored) /* a new EndCall could be the call's second */
        group_add(&records->group, &uncommitted->entries[AT_END]);
    else
        write_in_call(records, reply, (struct cfats_entry){.type = "EndCall"});
    write_cross_reference(records, reply, CFATS_CANNOT_STORE);
    group_free(uncommitted);
}
