#include "cfats/record/records.h"

#include <stdio.h>
#include <string.h>

void cfats_records_note_delay(struct cfats_records *records, const char *alarm_log_id,
                              int64_t delay)
{
    builder_add_detail(&records->delays, "AnsweredAlarm", alarm_log_id);
    builder_add_number(&records->delays, "AnswerMicroseconds", delay);
}

void cfats_records_take_delays(struct cfats_records *records, struct buf *details)
{
    buf_puts(details, buf_text(&records->delays));
    buf_free(&records->delays);
}

const char *cfats_records_write(struct cfats_records *records, struct cfats_entry *entry)
{
    int64_t time = entry->time ? entry->time : timestamp_now();
    struct buf details = {0};
    builder_add_detail(&details, "Connection", records->call_id);
    builder_add_detail(&details, "Listener", records->listener);
    builder_add_detail(&details, "Operator", records->operator_id);
    buf_add(&details, entry->details.data, entry->details.len);
    if (!entry->call_id)
        cfats_records_take_delays(records, &details);
    struct event_draft draft = {
        .sender = SENDER_CFATS,
        .type = entry->type,
        .time = time,
        .offset = time_zone_offset_at(records->zone, time),
        .call_id = entry->call_id ? entry->call_id : records->call_id,
        .incident_id = entry->incident_id,
        .other_address = records->peer,
        .direction = entry->direction,
        .text = entry->text,
        .text_len = entry->text_len,
        .reason = entry->reason,
        .details = details.data,
    };
    const char *log_id = record_signer_write(records->author, &draft, &records->group);
    buf_free(&details);
    buf_free(&entry->details);
    return log_id;
}

struct cfats_entry cfats_records_step(const char *type, const char *name, const char *reason)
{
    struct cfats_entry entry = {.type = type, .reason = reason};
    builder_add_detail(&entry.details, "Step", name);
    builder_add_line(&entry.details, CFATS_OUR_NAME, reason);
    return entry;
}

char *cfats_records_acknowledge_summary(int acknowledged_id, bool ok, const char *comment)
{
    struct buf summary = {0};
    buf_puts(&summary, "Acknowledge");
    if (acknowledged_id != CFATS_NO_NUMBER)
        buf_printf(&summary, " of message %d", acknowledged_id);
    buf_puts(&summary, ok ? ": OK" : ": not OK");
    if (comment)
        buf_printf(&summary, " (%s)", comment);
    return buf_take(&summary);
}

static const char *speaker(const struct cfats_records *records)
{
    return records->operator_id ? records->operator_id : records->peer;
}

static void add_field_lines(const struct cfats_message *message, bool chinese, struct buf *summary)
{
    for (size_t i = 0; i < message->value_count; i++) {
        const struct cfats_value *value = &message->values[i];
        if (value->is_chinese == chinese && value->field != cfats_field_find("MessageId"))
            buf_printf(summary, "%s%s: %s", summary->len ? "\n" : "", value->field->name,
                       value->text);
    }
}

void cfats_records_add_lines(const struct cfats_records *records,
                             const struct cfats_message *message, struct buf *details)
{
    struct buf english = {0};
    struct buf chinese = {0};
    if (message->type == CFATS_ACKNOWLEDGE) {
        char *summary = cfats_records_acknowledge_summary(message->acknowledged_id, message->ok,
                                                          cfats_message_value(message, "Comment"));
        buf_puts(&english, summary);
        free(summary);
    } else {
        buf_printf(&english, "%s%s, message %d", cfats_type_name(message->type),
                   message->is_test ? " (test)" : "", message->id);
        add_field_lines(message, false, &english);
        add_field_lines(message, true, &chinese);
    }
    builder_add_line(details, speaker(records), english.data);
    if (chinese.len)
        builder_add_line(details, speaker(records), chinese.data);
    buf_free(&english);
    buf_free(&chinese);
}

/* Numbers and the detection time are recorded as parsed, and the other fields as written. */
static void add_fields(const struct cfats_message *message, struct buf *details)
{
    for (size_t i = 0; i < message->value_count; i++) {
        const struct cfats_value *value = &message->values[i];
        const char *name = value->field->name;
        bool has_suffix = value->is_chinese && value->field->form != CFATS_CHINESE;
        char suffixed[CFATS_NAME_BYTES];
        snprintf(suffixed, sizeof suffixed, "%s%s", name, has_suffix ? "ZH" : "");
        if (strcmp(name, "MessageId") == 0 && message->id != CFATS_NO_NUMBER)
            builder_add_number(details, name, message->id);
        else if (strcmp(name, "AlarmNumber") == 0 && message->alarm_number != CFATS_NO_NUMBER)
            builder_add_number(details, name, message->alarm_number);
        else if (strcmp(name, "DetectionTime") == 0 && message->type && !message->unusable)
            builder_add_detail(
                details, name,
                timestamp_format(message->detected.instant, message->detected.offset).text);
        else
            builder_add_detail(details, suffixed, value->text);
    }
}

struct cfats_entry cfats_records_received(const struct cfats_records *records,
                                          const struct cfats_input *input, const char *cause)
{
    const struct cfats_message *message = &input->message;
    bool is_padding = input->frame.kind == CFATS_FRAME_PADDING;
    struct cfats_entry entry = {
        .type = cause ? "MalformedMessage" : "CallSignalingMessage",
        .time = input->arrived,
        .direction = DIRECTION_INCOMING,
        .text = input->frame.bytes,
        .text_len = input->frame.len,
        .reason = cause,
    };
    builder_add_number(&entry.details, "StreamOffset", (int64_t)input->frame.offset);
    builder_add_detail(&entry.details, "Message",
                       is_padding ? "Padding" : cfats_type_name(message->type));
    add_fields(message, &entry.details);
    if (cause) {
        char *summary =
            mem_format("%zu bytes that were not understood: %s", input->frame.len, cause);
        builder_add_line(&entry.details, speaker(records), summary);
        free(summary);
    } else if (!is_padding) {
        cfats_records_add_lines(records, message, &entry.details);
    }
    if (message->type) {
        builder_add_notes(&entry.details, &message->faults);
        builder_add_notes(&entry.details, &message->notes);
    }
    return entry;
}

struct cfats_entry cfats_records_sent(struct cfats_records *records, enum cfats_type type,
                                      const struct buf *bytes, const char *summary)
{
    struct cfats_entry entry = {
        .type = "CallSignalingMessage",
        .direction = DIRECTION_OUTGOING,
        .text = bytes->data,
        .text_len = bytes->len,
    };
    builder_add_number(&entry.details, "StreamOffset", (int64_t)records->sent_bytes);
    builder_add_detail(&entry.details, "Message", cfats_type_name(type));
    builder_add_line(&entry.details, CFATS_OUR_NAME, summary);
    records->sent_bytes += bytes->len;
    return entry;
}
