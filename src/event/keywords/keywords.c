#include "event/keywords/keywords.h"

#include <string.h>

#include "event/keywords/tokenizer.h"
#include "sip/message.h"
#include "util/text.h"

/* The unique part of a NENA URN. */
static void gather_id(struct keyword_builder *gathering, const char *id)
{
    const char *kind = id ? strcasestr(id, "id:") : NULL;
    const char *unique = kind ? strcasestr(kind + 3, "id:") : NULL;
    if (!unique)
        return;
    char *part = mem_copy_n(unique + 3, strcspn(unique + 3, ":"));
    tokenizer_add_text(gathering, part, TOKENIZE_NAME);
    free(part);
}

/* A request that reaches out to somebody says who is calling whom. The rest only repeat it. */
static void gather_parties(struct keyword_builder *gathering, const char *text)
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
        tokenizer_add_text(gathering, party, TOKENIZE_TEXT);
        free(party);
    }
    sip_free(&sip);
}

static void gather_lines(struct keyword_builder *gathering, const struct event *event)
{
    for (size_t i = 0; i < event->utterance_count; i++) {
        tokenizer_add_text(gathering, event->utterances[i].speaker, TOKENIZE_TEXT);
        tokenizer_add_text(gathering, event->utterances[i].words, TOKENIZE_TEXT);
    }
}

static void gather_call(struct keyword_builder *gathering, const struct event *event)
{
    const char *text = event->text;
    bool is_sip = text && sip_kind_of(text) != SIP_NONE;
    for (size_t i = 0; i < event->addresses.count; i++)
        tokenizer_add_text(gathering, event->addresses.items[i], TOKENIZE_TEXT);
    if (is_sip)
        gather_parties(gathering, text);
    gather_lines(gathering, event);
    for (size_t i = 0; i < event->field_count; i++) {
        const char *name = event->fields[i].name;
        if (text_ends(name, "Target") || text_ends(name, "Digits") || text_ends(name, "Reason"))
            tokenizer_add_text(gathering, event->fields[i].value, TOKENIZE_TEXT);
    }
    /* The XML of other roles has been read for its addresses, and the rest of it is plumbing. */
    if (text && !is_sip && !event->utterance_count && (*text != '<' || event->role == ROLE_PLAIN))
        tokenizer_add_text(gathering, text, *text == '<' ? TOKENIZE_MARKUP : TOKENIZE_TEXT);
}

static void gather_alarm(struct keyword_builder *gathering, const struct event *event)
{
    static const char plumbing[] =
        " Connection Listener StreamOffset MessageId Time DetectionTime"
        " OutOfRange LogId Bytes ";
    if (!text_same(event_detail(event, "Message"), "Alarm"))
        return;
    tokenizer_add_text(gathering, "fire", TOKENIZE_NAME);
    for (size_t i = 0; i < event->detail_count; i++) {
        char *name = mem_format(" %s ", event->details[i].name);
        if (!strstr(plumbing, name))
            tokenizer_add_text(gathering, event->details[i].value, TOKENIZE_TEXT);
        free(name);
    }
}

struct keywords keywords_of(const struct entry *entry)
{
    const struct event *event = &entry->event;
    enum record_source source = record_source(&entry->record);
    if (!event->text && !event->field_count && !event->addresses.count)
        return (struct keywords){0};
    struct keyword_builder gathering = {0};
    if (source == SOURCE_CALL)
        gather_call(&gathering, event);
    else if (source == SOURCE_ALARM)
        gather_alarm(&gathering, event);
    else if (source == SOURCE_RADIO)
        gather_lines(&gathering, event);
    if (gathering.keywords.list.count) {
        gather_id(&gathering, event->call_id);
        gather_id(&gathering, event->incident_id);
    }
    return gathering.keywords;
}
