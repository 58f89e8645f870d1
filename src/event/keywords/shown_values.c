#include "event/keywords/shown_values.h"

#include <string.h>

#include "event/keywords/parties.h"
#include "sip/message.h"
#include "util/text.h"

enum {
    COMPARED_BYTES = 900, /* fewer than a field keeps of a long value */
    FIRST_LINE_BYTES = 200,
};

static bool is_among(const char *text, const char *const *list)
{
    while (*list && !text_same(text, *list))
        list++;
    return *list;
}

#define IS_AMONG(text, ...) is_among(text, (const char *const[]){__VA_ARGS__, NULL})

static void add_account(struct keyword_builder *builder, const char *account)
{
    if (text_starts(account, "sip:") || text_starts(account, "sips:"))
        account = strchr(account, ':') + 1;
    tokenizer_add_text(builder, account, TOKENIZE_ACCOUNT);
}

void shown_values_add_header(struct keyword_builder *builder, const struct event *event)
{
    add_account(builder, event->agent_id);
    add_account(builder, event->position_id);
    tokenizer_add_text(builder, event->sip_call_id, TOKENIZE_ID);
    /* Any event may have these, but only these types are about them. */
    if (IS_AMONG(event->type, "CallProcess", "ElementStateChange"))
        tokenizer_add_text(builder, event->element_id, TOKENIZE_NAME);
    if (IS_AMONG(event->type, "KeepAliveFailure", "MalformedMessage"))
        tokenizer_add_text(builder, event->other_address, TOKENIZE_NAME);
    if (!event_type_find_any(event->type))
        tokenizer_add_text(builder, event->type, TOKENIZE_NAME);
}

/* Nearly every call has these, so they would tell none apart. */
static bool is_routine(const char *value)
{
    const char *state = text_starts(value, "call") ? value + strlen("call") : value;
    return IS_AMONG(state, "begin", "alerting", "answered", "end", "ended") ||
           IS_AMONG(value, "emergency", "sip", "urn:service:sos", "true", "false");
}

static bool is_worth_indexing(const struct event *event, const struct detail *field)
{
    struct timestamp time;
    struct error unused;
    if (text_ends(field->name, "Sdp") || text_ends(field->name, "QualityStats") ||
        is_routine(field->value))
        return false;
    bool is_the_text = event->text && strncmp(field->value, event->text, COMPARED_BYTES) == 0;
    return !is_the_text && !timestamp_parse(field->value, &time, &unused);
}

/* A sender makes these up for each event, so their parts mean nothing. */
static bool is_opaque_id(const char *name)
{
    return event_is_query_id(name) || text_same(name, "clientAssignedIdentifier");
}

static void add_field(struct keyword_builder *builder, const struct detail *field)
{
    const char *value = field->value;
    if (is_opaque_id(field->name)) {
        tokenizer_add_text(builder, value, TOKENIZE_ID);
        return;
    }
    bool is_markup = *value == '<' &&
                     (strstr(value, "</") || strstr(value, "/>") || text_starts(value, "<?xml"));
    tokenizer_add_text(builder, value, is_markup ? TOKENIZE_MARKUP : TOKENIZE_VALUE);
    if (is_markup)
        parties_add_markup(builder, value);
    else if (strchr(value, '%'))
        parties_add_uris(builder, value);
}

static void add_first_line(struct keyword_builder *builder, const char *text)
{
    char *line = mem_copy_n(text, strnlen(text, FIRST_LINE_BYTES));
    line[text_utf8_span(line, strcspn(line, "\r\n"))] = '\0';
    char *method = mem_copy_n(line, strcspn(line, " \t"));
    const char *rest = line + strlen(method);
    parties_add_uris(builder, rest);
    if (!IS_AMONG(method, "INVITE", "MESSAGE", "ACK", "BYE", "CANCEL", "REFER") &&
        !text_starts(rest, " 200 OK"))
        tokenizer_add_text(builder, strchr(method, '/') ? rest : line, TOKENIZE_NAME);
    free(method);
    free(line);
}

static void add_sip_message(struct keyword_builder *builder, const char *text)
{
    struct sip sip;
    sip_read(&sip, text, NULL);
    char *call_id = mime_header(&sip.entity, "Call-ID");
    tokenizer_add_text(builder, call_id, TOKENIZE_ID);
    if (sip.kind != SIP_NONE)
        add_first_line(builder, text);
    parties_add_headers(builder, sip.entity.headers);
    free(call_id);
    sip_free(&sip);
}

static void add_nested_headers(struct keyword_builder *builder, const char *headers)
{
    struct mime_entity entity = {.headers = mime_span(headers, strlen(headers))};
    char *call_id = mime_header(&entity, "Call-ID");
    tokenizer_add_text(builder, call_id, TOKENIZE_ID);
    parties_add_headers(builder, entity.headers);
    free(call_id);
}

void shown_values_add_body(struct keyword_builder *builder, const struct event *event)
{
    const char *text = event->text;
    if (text && (sip_kind_of(text) != SIP_NONE || event->role == ROLE_SIGNALING))
        add_sip_message(builder, text);
    for (size_t i = 0; i < event->field_count; i++)
        if (is_worth_indexing(event, &event->fields[i]))
            add_field(builder, &event->fields[i]);
    for (size_t i = 0; i < event->added_agencies.count; i++)
        tokenizer_add_text(builder, event->added_agencies.items[i], TOKENIZE_NAME);
    tokenizer_add_text(builder, event->other_incident_id, TOKENIZE_NAME);
    if (text && *text == '<' && event->role == ROLE_PLAIN)
        parties_add_markup(builder, text);
    for (size_t i = 0; i < event->nested_headers.count; i++)
        add_nested_headers(builder, event->nested_headers.items[i]);
    for (size_t i = 0; i < event->numbers.count; i++)
        tokenizer_add_text(builder, event->numbers.items[i], TOKENIZE_NUMBERS);
}

void shown_values_add_details(struct keyword_builder *builder, const struct event *event)
{
    add_account(builder, event_detail(event, "User"));
    tokenizer_add_text(builder, event_detail(event, "TetraCallId"), TOKENIZE_NAME);
    if (event_detail(event, "AlarmAnswer"))
        tokenizer_add_text(builder, event_detail(event, "Comment"), TOKENIZE_NAME);
}
