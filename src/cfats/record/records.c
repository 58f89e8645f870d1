#include "cfats/record/records.h"

#include <stdio.h>
#include <string.h>

const char *cfats_trail_write(struct cfats_trail *trail, struct cfats_entry *entry)
{
    int64_t time = entry->time ? entry->time : instant_now();
    struct buf details = {0};
    draft_detail(&details, "Connection", trail->call_id);
    draft_detail(&details, "Listener", trail->listener);
    draft_detail(&details, "Operator", trail->operator_id);
    buf_add(&details, entry->details.data, entry->details.len);
    struct draft draft = {
        .sender = SENDER_CFATS,
        .type = entry->type,
        .time = time,
        .offset = zone_offset_at(trail->zone, time),
        .call_id = entry->call_id ? entry->call_id : trail->call_id,
        .incident_id = entry->incident_id,
        .other_address = trail->peer,
        .direction = entry->direction,
        .text = entry->text,
        .text_len = entry->text_len,
        .reason = entry->reason,
        .details = details.data,
    };
    const char *log_id = author_write(trail->author, &draft, &trail->records);
    buf_free(&details);
    buf_free(&entry->details);
    return log_id;
}

struct cfats_entry cfats_trail_step(const char *type, const char *name, const char *reason)
{
    struct cfats_entry entry = {.type = type, .reason = reason};
    draft_detail(&entry.details, "Step", name);
    draft_line(&entry.details, CFATS_OUR_NAME, reason);
    return entry;
}

char *cfats_trail_acknowledge_words(int acknowledged_id, bool ok, const char *comment)
{
    struct buf words = {0};
    buf_puts(&words, "Acknowledge");
    if (acknowledged_id != CFATS_NO_NUMBER)
        buf_printf(&words, " of message %d", acknowledged_id);
    buf_puts(&words, ok ? ": OK" : ": not OK");
    if (comment)
        buf_printf(&words, " (%s)", comment);
    return buf_take(&words);
}

static const char *speaker(const struct cfats_trail *trail)
{
    return trail->operator_id ? trail->operator_id : trail->peer;
}

static void add_field_words(const struct cfats_message *message, bool chinese, struct buf *words)
{
    for (size_t i = 0; i < message->value_count; i++) {
        const struct cfats_value *value = &message->values[i];
        if (value->is_chinese == chinese && value->field != cfats_field_find("MessageId"))
            buf_printf(words, "%s%s: %s", words->len ? "\n" : "", value->field->name, value->text);
    }
}

void cfats_trail_add_lines(const struct cfats_trail *trail, const struct cfats_message *message,
                           struct buf *details)
{
    struct buf english = {0};
    struct buf chinese = {0};
    if (message->type == CFATS_ACKNOWLEDGE) {
        char *words = cfats_trail_acknowledge_words(message->acknowledged_id, message->ok,
                                                    cfats_message_value(message, "Comment"));
        buf_puts(&english, words);
        free(words);
    } else {
        buf_printf(&english, "%s%s, message %d", cfats_type_name(message->type),
                   message->is_test ? " (test)" : "", message->id);
        add_field_words(message, false, &english);
        add_field_words(message, true, &chinese);
    }
    draft_line(details, speaker(trail), english.data);
    if (chinese.len)
        draft_line(details, speaker(trail), chinese.data);
    buf_free(&english);
    buf_free(&chinese);
}

/* Numbers and the detection time are given as they were understood; the rest as it was written. */
static void add_fields(const struct cfats_message *message, struct buf *details)
{
    for (size_t i = 0; i < message->value_count; i++) {
        const struct cfats_value *value = &message->values[i];
        const char *name = value->field->name;
        bool has_suffix = value->is_chinese && value->field->form != CFATS_CHINESE;
        char suffixed[CFATS_NAME_BYTES];
        snprintf(suffixed, sizeof suffixed, "%s%s", name, has_suffix ? "ZH" : "");
        if (strcmp(name, "MessageId") == 0 && message->id != CFATS_NO_NUMBER)
            draft_number(details, name, message->id);
        else if (strcmp(name, "AlarmNumber") == 0 && message->alarm_number != CFATS_NO_NUMBER)
            draft_number(details, name, message->alarm_number);
        else if (strcmp(name, "DetectionTime") == 0 && message->type && !message->unusable)
            draft_detail(details, name,
                         instant_format(message->detected.instant, message->detected.offset).text);
        else
            draft_detail(details, suffixed, value->text);
    }
}

struct cfats_entry cfats_trail_received(const struct cfats_trail *trail,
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
    draft_number(&entry.details, "StreamOffset", (int64_t)input->frame.offset);
    draft_detail(&entry.details, "Message",
                 is_padding ? "Padding" : cfats_type_name(message->type));
    add_fields(message, &entry.details);
    if (cause) {
        char *words = mem_format("%zu bytes that were not understood: %s", input->frame.len, cause);
        draft_line(&entry.details, speaker(trail), words);
        free(words);
    } else if (!is_padding) {
        cfats_trail_add_lines(trail, message, &entry.details);
    }
    if (message->type) {
        draft_notes(&entry.details, &message->faults);
        draft_notes(&entry.details, &message->notes);
    }
    return entry;
}

struct cfats_entry cfats_trail_sent(struct cfats_trail *trail, enum cfats_type type,
                                    const struct buf *bytes, const char *words)
{
    struct cfats_entry entry = {
        .type = "CallSignalingMessage",
        .direction = DIRECTION_OUTGOING,
        .text = bytes->data,
        .text_len = bytes->len,
    };
    draft_number(&entry.details, "StreamOffset", (int64_t)trail->sent_bytes);
    draft_detail(&entry.details, "Message", cfats_type_name(type));
    draft_line(&entry.details, CFATS_OUR_NAME, words);
    trail->sent_bytes += bytes->len;
    return entry;
}
