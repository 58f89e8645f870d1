#include "cfats/record/reply.h"

#include "cfats/protocol/compose.h"

void cfats_reply_record(struct cfats_records *records, struct cfats_reply *reply,
                        enum cfats_type type, int id)
{
    char *summary = mem_format("%s, message %d", cfats_type_name(type), id);
    reply->offset = records->sent_bytes;
    struct cfats_entry entry = cfats_records_sent(records, type, &reply->bytes, summary);
    builder_add_number(&entry.details, "MessageId", id);
    reply->log_id = mem_copy(cfats_records_write(records, &entry));
    free(summary);
}

void cfats_reply_acknowledge(struct cfats_records *records, struct cfats_reply *reply, int id,
                             const char *fault)
{
    char *summary = cfats_records_acknowledge_summary(id, !fault, fault);
    cfats_compose_acknowledge(&reply->bytes, id, fault);
    reply->offset = records->sent_bytes;
    reply->must_commit = reply->alarm_call_id && !fault;
    reply->is_refusal = fault != NULL;
    struct cfats_entry entry =
        cfats_records_sent(records, CFATS_ACKNOWLEDGE, &reply->bytes, summary);
    entry.call_id = reply->alarm_call_id;
    entry.incident_id = reply->alarm_incident_id;
    if (id != CFATS_NO_NUMBER)
        builder_add_number(&entry.details, "AckMessageId", id);
    builder_add_detail(&entry.details, "OK", fault ? "false" : "true");
    builder_add_detail(&entry.details, "Comment", fault);
    if (reply->alarm_call_id) {
        builder_add_detail(&entry.details, "AlarmAnswer", fault ? "refused" : "accepted");
        builder_add_detail(&entry.details, "AlarmLogId", reply->alarm_log_id);
    }
    reply->log_id = mem_copy(cfats_records_write(records, &entry));
    free(summary);
}

static struct cfats_entry undelivered(const struct cfats_reply *reply, bool was_written,
                                      const char *reason)
{
    struct cfats_entry entry = cfats_records_step("ElementStateChange", "undelivered", reason);
    builder_add_detail(&entry.details, "Undelivered", reply->log_id);
    builder_add_detail(&entry.details, "Delivery", was_written ? "unconfirmed" : "unsent");
    return entry;
}

void cfats_reply_undelivered(struct cfats_records *records, const struct cfats_reply *reply,
                             bool was_written)
{
    char *reason =
        mem_format("The %s in record %s %s.",
                   reply->alarm_call_id ? "Acknowledge of an alarm" : "message", reply->log_id,
                   was_written ? "may not have arrived: the peer's TCP never confirmed it"
                               : "never went out: the connection ended first");
    struct cfats_entry entry = undelivered(reply, was_written, reason);
    cfats_records_write(records, &entry);
    if (reply->alarm_call_id) {
        entry = undelivered(reply, was_written, reason);
        entry.call_id = reply->alarm_call_id;
        entry.incident_id = reply->alarm_incident_id;
        builder_add_detail(&entry.details, "AlarmAnswer",
                           reply->must_commit ? "undelivered" : "refused");
        builder_add_detail(&entry.details, "AlarmLogId", reply->alarm_log_id);
        cfats_records_write(records, &entry);
    }
    free(reason);
}

void cfats_reply_free(struct cfats_reply *reply)
{
    buf_free(&reply->bytes);
    buf_free(&reply->alarm_summary);
    free(reply->log_id);
    free(reply->alarm_call_id);
    free(reply->alarm_incident_id);
    free(reply->alarm_log_id);
    *reply = (struct cfats_reply){0};
}
