#include "event/keywords/keywords.h"

#include <string.h>

#include "event/keywords/tokenizer.h"
#include "render/summary.h"
#include "sip/message.h"
#include "util/text.h"

/* The unique part of a NENA URN. */
static void gather_id(struct gathering *gathering, const char *id)
{
    const char *kind = id ? strcasestr(id, "id:") : NULL;
    const char *unique = kind ? strcasestr(kind + 3, "id:") : NULL;
    if (!unique)
        return;
    char *part = mem_copy_n(unique + 3, strcspn(unique + 3, ":"));
    lexeme_gather(gathering, part, LEXEME_NAME);
    free(part);
}

/* A request that reaches out to somebody says who is calling whom. The rest only repeat it. */
static void gather_parties(struct gathering *gathering, const char *text)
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
        lexeme_gather(gathering, party, LEXEME_TEXT);
        free(party);
    }
    sip_free(&sip);
}

static void gather_lines(struct gathering *gathering, const struct event *event)
{
    for (size_t i = 0; i < event->utterance_count; i++) {
        lexeme_gather(gathering, event->utterances[i].speaker, LEXEME_TEXT);
        lexeme_gather(gathering, event->utterances[i].words, LEXEME_TEXT);
    }
}

static void gather_call(struct gathering *gathering, const struct event *event)
{
    const char *text = event->text;
    bool is_sip = text && sip_kind_of(text) != SIP_NONE;
    for (size_t i = 0; i < event->addresses.count; i++)
        lexeme_gather(gathering, event->addresses.items[i], LEXEME_TEXT);
    if (is_sip)
        gather_parties(gathering, text);
    gather_lines(gathering, event);
    for (size_t i = 0; i < event->field_count; i++) {
        const char *name = event->fields[i].name;
        if (text_ends(name, "Target") || text_ends(name, "Digits") || text_ends(name, "Reason"))
            lexeme_gather(gathering, event->fields[i].value, LEXEME_TEXT);
    }
    /* The XML of other roles has been read for its addresses, and the rest of it is plumbing. */
    if (text && !is_sip && !event->utterance_count && (*text != '<' || event->role == ROLE_PLAIN))
        lexeme_gather(gathering, text, *text == '<' ? LEXEME_MARKUP : LEXEME_TEXT);
}

static void gather_alarm(struct gathering *gathering, const struct event *event)
{
    static const char plumbing[] =
        " Connection Listener StreamOffset MessageId Time DetectionTime"
        " OutOfRange LogId Bytes ";
    if (!text_same(event_detail(event, "Message"), "Alarm"))
        return;
    lexeme_gather(gathering, "fire", LEXEME_NAME);
    for (size_t i = 0; i < event->detail_count; i++) {
        char *name = mem_format(" %s ", event->details[i].name);
        if (!strstr(plumbing, name))
            lexeme_gather(gathering, event->details[i].value, LEXEME_TEXT);
        free(name);
    }
}

struct keywords keywords_of(const struct entry *entry)
{
    const struct event *event = &entry->event;
    enum source source = sentence_source(&entry->record);
    if (!event->text && !event->field_count && !event->addresses.count)
        return (struct keywords){0};
    struct gathering gathering = {0};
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
