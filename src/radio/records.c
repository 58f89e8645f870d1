#include "radio/records.h"

#include <string.h>

#include "util/encoding.h"

enum {
    DAY_CALL_HASH_BYTES = 8
};

void radio_receipt_free(struct radio_receipt *receipt)
{
    strlist_free(&receipt->log_ids);
    free(receipt->call_id);
    free(receipt->incident_id);
    *receipt = (struct radio_receipt){0};
}

static char *day_call(const struct radio_records *trail)
{
    const struct radio_input *post = trail->post;
    struct timestamp_text day = timestamp_format(post->arrived, 0);
    char *key = radio_input_key(post, "day", NULL);
    struct buf id = {0};
    buf_printf(&id, "urn:nena:uid:callid:%.5s%.4s%.2s%.2s", key, day.text, day.text + 5,
               day.text + 8);
    encoding_hex(&id, id_key_of(key).bytes, DAY_CALL_HASH_BYTES);
    buf_printf(&id, ":%s", trail->author->agency_id);
    free(key);
    return buf_take(&id);
}

static void add_defaults(struct buf *details, const struct strlist *defaults)
{
    struct buf names = {0};
    for (size_t i = 0; i < defaults->count; i++)
        buf_printf(&names, "%s%s", i ? " " : "", defaults->items[i]);
    builder_add_detail(details, "Defaults", names.data);
    buf_free(&names);
}

static void describe_post(const struct radio_input *post, struct buf *details)
{
    const struct radio_message *message = &post->message;
    builder_add_detail(details, "Radio", post->format == RADIO_DRGW ? "DR-GW" : "MCPTT");
    builder_add_detail(details, post->format == RADIO_DRGW ? "Source" : "User", post->origin);
    builder_add_detail(details, "PostedBy", post->caller);
    builder_add_detail(details, "CarriedBy", post->carrier);
    builder_add_detail(details, "Message", message->name);
    for (size_t i = 0; i < message->field_count; i++)
        builder_add_detail(details, message->fields[i].name, message->fields[i].value);
    add_defaults(details, &message->defaults);
    builder_add_notes(details, &message->notes);
    if (post->text.len) {
        builder_open_group(details, "Bytes");
        encoding_base64(details, post->bytes.data, post->bytes.len);
        builder_close_group(details, "Bytes");
    }
}

void radio_records_write(struct radio_records *trail, struct radio_record record)
{
    const struct radio_input *post = trail->post;
    const struct buf *text = post->text.len ? &post->text : &post->bytes;
    char *of_day = record.call_id || record.incident_id ? NULL : day_call(trail);
    struct buf details = {0};
    describe_post(post, &details);
    buf_puts(&details, buf_text(&trail->details));
    if (post->message.has_position && !record.is_companion)
        builder_add_position(&details, post->message.position);
    if (record.words)
        builder_add_line(&details, record.speaker ? record.speaker : post->origin, record.words);
    struct event_draft draft = {
        .sender = SENDER_RADIO,
        .type = record.type,
        .time = trail->time.instant,
        .offset = trail->time.offset,
        .arrived = post->arrived,
        .call_id = of_day ? of_day : record.call_id,
        .incident_id = record.incident_id,
        .other_address = post->peer,
        .direction = post->carrier ? DIRECTION_UNKNOWN : DIRECTION_INCOMING,
        .text = text->data,
        .text_len = text->len,
        .reason = record.reason,
        .details = details.data,
    };
    struct radio_receipt *receipt = trail->receipt;
    strlist_add(&receipt->log_ids, record_signer_write(trail->author, &draft, trail->group));
    if (!record.is_companion && !receipt->call_id)
        receipt->call_id = mem_copy(draft.call_id);
    if (!record.is_companion && !receipt->incident_id)
        receipt->incident_id = mem_copy(draft.incident_id);
    buf_free(&trail->details);
    buf_free(&details);
    free(of_day);
}

char *radio_records_new_id(const struct radio_records *trail, const char *kind)
{
    return id_format(kind, id_new(), trail->author->agency_id);
}

json_t *radio_records_get_state(struct radio_records *trail, const char *kind, const char *subject)
{
    char *key = radio_input_key(trail->post, kind, subject);
    const char *value = trail->states->get(trail->states, key);
    free(key);
    return value ? json_loads(value, 0, NULL) : NULL;
}

void radio_records_set_state(struct radio_records *trail, const char *kind, const char *subject,
                             json_t *state)
{
    char *key = radio_input_key(trail->post, kind, subject);
    char *value = mem_check(json_dumps(state, JSON_COMPACT));
    builder_add_state(&trail->details, key, value);
    json_decref(state);
    free(value);
    free(key);
}

const char *radio_state_text(const json_t *state, const char *name)
{
    return json_string_value(json_object_get(state, name));
}

int64_t radio_state_time(const json_t *state, const char *name)
{
    const char *text = radio_state_text(state, name);
    struct timestamp time;
    struct error err;
    return text && timestamp_parse(text, &time, &err) ? time.instant : 0;
}

void radio_state_set_text(json_t *state, const char *name, const char *value)
{
    if (value)
        json_object_set_new(state, name, json_string(value));
    else
        json_object_del(state, name);
}

void radio_state_set_time(json_t *state, const char *name, int64_t instant)
{
    radio_state_set_text(state, name, timestamp_format(instant, 0).text);
}
