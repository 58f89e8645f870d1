#include "event/keywords/keywords.h"

#include <string.h>

#include "event/keywords/shown_values.h"
#include "sip/message.h"
#include "util/text.h"

/* The unique part of a NENA URN. */
static void add_id(struct keyword_builder *builder, const char *id)
{
    const char *kind = id ? strcasestr(id, "id:") : NULL;
    const char *unique = kind ? strcasestr(kind + 3, "id:") : NULL;
    if (!unique)
        return;
    char *part = mem_copy_n(unique + 3, strcspn(unique + 3, ":"));
    tokenizer_add_text(builder, part, TOKENIZE_NAME);
    free(part);
}

/* INVITE, MESSAGE and REFER say who is calling whom, so every word of these headers counts. */
static void add_callers(struct keyword_builder *builder, const char *text)
{
    static const char *const names[] = {"From", "To", "P-Asserted-Identity", "Refer-To"};
    if (!text_starts(text, "INVITE ") && !text_starts(text, "MESSAGE ") &&
        !text_starts(text, "REFER "))
        return;
    struct sip sip;
    sip_read(&sip, text, NULL);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        char *party = mime_header(&sip.entity, names[i]);
        char *tag = party ? strcasestr(party, ";tag=") : NULL;
        if (tag)
            *tag = '\0';
        tokenizer_add_text(builder, party, TOKENIZE_TEXT);
        free(party);
    }
    sip_free(&sip);
}

static void add_utterances(struct keyword_builder *builder, const struct event *event)
{
    for (size_t i = 0; i < event->utterance_count; i++) {
        tokenizer_add_text(builder, event->utterances[i].speaker, TOKENIZE_TEXT);
        tokenizer_add_text(builder, event->utterances[i].words, TOKENIZE_TEXT);
    }
}

static void add_call(struct keyword_builder *builder, const struct event *event)
{
    const char *text = event->text;
    bool is_sip = text && sip_kind_of(text) != SIP_NONE;
    for (size_t i = 0; i < event->addresses.count; i++)
        tokenizer_add_text(builder, event->addresses.items[i], TOKENIZE_TEXT);
    if (is_sip)
        add_callers(builder, text);
    add_utterances(builder, event);
    for (size_t i = 0; i < event->field_count; i++) {
        const char *name = event->fields[i].name;
        if (text_ends(name, "Target") || text_ends(name, "Digits") || text_ends(name, "Reason"))
            tokenizer_add_text(builder, event->fields[i].value, TOKENIZE_TEXT);
    }
    /* For other roles, the addresses were already extracted, and the rest of the XML is noise. */
    if (text && !is_sip && (event->role == ROLE_PLAIN || (!event->utterance_count && *text != '<')))
        tokenizer_add_text(builder, text, *text == '<' ? TOKENIZE_MARKUP : TOKENIZE_TEXT);
}

static void add_alarm(struct keyword_builder *builder, const struct event *event)
{
    static const char not_indexed[] =
        " Connection Listener StreamOffset MessageId Time DetectionTime"
        " OutOfRange LogId Bytes ";
    if (!text_same(event_detail(event, "Message"), "Alarm"))
        return;
    tokenizer_add_text(builder, "fire", TOKENIZE_NAME);
    for (size_t i = 0; i < event->detail_count; i++) {
        char *name = mem_format(" %s ", event->details[i].name);
        if (!strstr(not_indexed, name))
            tokenizer_add_text(builder, event->details[i].value, TOKENIZE_TEXT);
        free(name);
    }
}

static void add_decoded(struct keyword_builder *builder, const struct event *event)
{
    tokenizer_add_text(builder, event->headline, TOKENIZE_TEXT);
    tokenizer_add_text(builder, event->error, TOKENIZE_TEXT);
    for (size_t i = 0; i < event->fact_count; i++)
        tokenizer_add_text(builder, event->facts[i].value, TOKENIZE_VALUE);
}

struct keywords keywords_of(const struct entry *entry)
{
    const struct event *event = &entry->event;
    enum record_source source = record_source(&entry->record);
    if (source == SOURCE_LOGGER)
        return (struct keywords){0};
    struct keyword_builder builder = {0};
    if (source == SOURCE_CALL)
        add_call(&builder, event);
    else if (source == SOURCE_ALARM)
        add_alarm(&builder, event);
    else
        add_utterances(&builder, event);
    bool has_content = builder.keywords.list.count || event->fact_count || event->headline;
    if (has_content) {
        add_id(&builder, event->call_id);
        add_id(&builder, event->incident_id);
    }
    tokenizer_renew_allowance(&builder);
    if (source == SOURCE_CALL)
        shown_values_add_header(&builder, event);
    add_decoded(&builder, event);
    if (source == SOURCE_CALL)
        shown_values_add_body(&builder, event);
    else
        shown_values_add_details(&builder, event);
    builder.keywords.is_minor = !has_content;
    return builder.keywords;
}
