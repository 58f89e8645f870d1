#include "event/calls/facts.h"

#include <string.h>

#include "event/decode/facts.h"
#include "event/keywords/party_uri.h"
#include "event/keywords/phone_number.h"
#include "sip/message.h"
#include "util/text.h"

enum {
    NUMBER_BYTES_MIN = 3 /* a shorter one means little without its host */
};

static void set_text(char **member, const char *text)
{
    free(*member);
    *member = text_clip(text);
}

/* The telephone number in a party such as "Ann <sip:+15550100@a.example>", or else its URI. */
static char *number_or_uri(const char *party)
{
    struct party_uri uri;
    const char *number = strcasestr(party, "<tel:");
    const char *address = number ? number : strchr(party, '<');
    if (!party_uri_find(address ? address : party, &uri))
        return mem_copy(party);
    /* A password may follow the number, and some gateways write an empty one. */
    size_t len = mime_len(uri.user) ? strspn(uri.user.at, "0123456789" PHONE_PUNCTUATION) : 0;
    len = len < mime_len(uri.user) ? len : mime_len(uri.user);
    if (len >= NUMBER_BYTES_MIN && (len == mime_len(uri.user) || uri.user.at[len] == ':'))
        return mem_copy_n(uri.user.at, len);
    const char *end = mime_len(uri.host) ? uri.host.end : uri.user.end;
    return mem_copy_n(uri.whole.at, (size_t)(end - uri.whole.at));
}

static void offer_caller(struct call_facts *facts, enum caller_rank rank, const char *party)
{
    if (text_is_blank(party))
        return;
    char *caller = number_or_uri(party);
    if (strcasestr(caller, "anonymous"))
        rank = CALLER_ANONYMOUS;
    if (!facts->caller || rank < facts->caller_rank) {
        set_text(&facts->caller, caller);
        facts->caller_rank = rank;
    }
    free(caller);
}

/* SIPREC metadata does not say who called. A call taker seldom has a full telephone number. */
static const char *likely_caller(const struct event *event)
{
    const char *first = NULL;
    for (const struct detail *fact = event->facts; fact < event->facts + event->fact_count;
         fact++) {
        if (strcmp(fact->name, "Participant") != 0 || strcasestr(fact->value, "urn:service:"))
            continue;
        char *party = number_or_uri(fact->value);
        char *digits = phone_number_alone(party, strlen(party));
        bool has_number = digits != NULL;
        free(digits);
        free(party);
        if (has_number)
            return fact->value;
        first = first ? first : fact->value;
    }
    return first;
}

static void read_content(const struct event *event, struct call_facts *facts)
{
    offer_caller(facts, CALLER_UPDATED, facts_find(event, "Updated callback"));
    offer_caller(facts, CALLER_CALLBACK, facts_find(event, "Callback"));
    offer_caller(facts, CALLER_LOOKED_UP, facts_find(event, "Calling number"));
    offer_caller(facts, CALLER_PARTICIPANT, likely_caller(event));
    if (event->utterance_count && event->direction != DIRECTION_OUTGOING)
        offer_caller(facts, CALLER_SPEAKER, event->utterances->speaker);
    if (event->addresses.count)
        set_text(&facts->address, event->addresses.items[0]);
}

static const char *medium_of_sdp(const char *text)
{
    const char *audio = text ? strstr(text, "m=audio ") : NULL;
    if (audio && !text_starts(audio, "m=audio 0 "))
        return CALL_MEDIUM_VOICE;
    return text && (strstr(text, "m=text ") || strstr(text, "m=message ")) ? CALL_MEDIUM_TEXT
                                                                           : NULL;
}

static bool header_has(const struct mime_entity *entity, const char *name, const char *part)
{
    char *value = mime_header(entity, name);
    bool has = value && strcasestr(value, part);
    free(value);
    return has;
}

/* The tag of From or To, or NULL. The caller frees it. */
static char *tag_of(const struct mime_entity *entity, const char *name)
{
    char *value = mime_header(entity, name);
    const char *after_uri = value && strrchr(value, '>') ? strrchr(value, '>') : value;
    const char *tag = value ? strcasestr(after_uri, "tag=") : NULL;
    char *copy = tag ? mem_copy_n(tag + 4, strcspn(tag + 4, "; \t")) : NULL;
    free(value);
    return copy;
}

/* Each side of a dialog numbers its own requests, so the sender's tag is a part of this. */
static void set_request(struct call_facts *facts, const char *step,
                        const struct mime_entity *entity)
{
    char *parts[] = {sip_sequence(entity), tag_of(entity, "From"), sip_call_id(entity)};
    struct buf request = {0};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        buf_printf(&request, "%s%s", i ? " " : "", parts[i] ? parts[i] : "");
        free(parts[i]);
    }
    set_text(&facts->step, step);
    set_text(&facts->sip_request, request.data);
    buf_free(&request);
}

static void offer_sender(struct call_facts *facts, const struct mime_entity *entity)
{
    char *asserted = mime_header(entity, "P-Asserted-Identity");
    char *from = sip_sender(entity);
    offer_caller(facts, CALLER_SIGNALLED, asserted);
    offer_caller(facts, CALLER_SIGNALLED, from);
    free(asserted);
    free(from);
}

static void read_invite(const struct event *event, const struct mime_entity *entity,
                        struct call_facts *facts)
{
    char *to_tag = tag_of(entity, "To");
    if (to_tag)
        set_request(facts, CALL_STEP_REINVITE, entity);
    else
        offer_sender(facts, entity);
    set_text(&facts->medium, medium_of_sdp(event->text));
    free(to_tag);
}

static void read_sip(const struct event *event, struct call_facts *facts)
{
    bool is_invite = text_starts(event->text, "INVITE ");
    bool is_ok = text_starts(event->text, "SIP/2.0 200");
    bool is_message = text_starts(event->text, "MESSAGE ") && sip_kind_of(event->text) != SIP_NONE;
    struct sip sip;
    if (!is_message && (event->role != ROLE_SIGNALING || (!is_invite && !is_ok)))
        return;
    sip_read(&sip, event->text, NULL);
    const struct mime_entity *entity = &sip.entity;
    /* The two ends of a recording session are neither the caller nor the call taker. */
    bool is_siprec =
        header_has(entity, "Contact", "+sip.sr") || header_has(entity, "Require", "siprec");
    bool is_sent = event->direction == DIRECTION_OUTGOING;
    if (is_invite && !is_siprec)
        read_invite(event, entity, facts);
    else if (is_ok && !is_siprec && header_has(entity, "CSeq", "INVITE"))
        set_request(facts, is_sent ? CALL_STEP_OK_SENT : CALL_STEP_OK_SEEN, entity);
    else if (is_message && !is_sent)
        offer_sender(facts, entity);
    sip_free(&sip);
}

/* Senders write "callAnswered", "Answered" and "CALL_ANSWERED". */
static const char *step_of_state(const char *state)
{
    static const char *const ends[] = {"end", "ended", "cancel", "canceled", "cancelled"};
    char letters[32] = "";
    size_t len = 0;
    for (; state && *state && len + 1 < sizeof letters; state++)
        if (!strchr(TEXT_SPACES "_-.", *state))
            letters[len++] = *state;
    const char *name = letters + (text_starts(letters, "call") ? strlen("call") : 0);
    for (size_t i = 0; i < COUNT_OF(ends); i++)
        if (text_same(name, ends[i]))
            return CALL_STEP_END;
    return text_same(name, "answered") || text_same(name, "answer") ? CALL_STEP_ANSWER : NULL;
}

static void read_state(const struct event *event, struct call_facts *facts)
{
    const char *step = step_of_state(event->text);
    for (size_t i = 0; !step && i < event->field_count; i++)
        if (text_starts(event->fields[i].name, "State"))
            step = step_of_state(event->fields[i].value);
    set_text(&facts->step, step);
}

static const char *step_of_recording(const struct recording *recording)
{
    const char *outcome = recording->outcome;
    bool is_audio = recording->kind == MEDIA_AUDIO;
    if (!recording->is_end)
        return is_audio || recording->kind == MEDIA_VIDEO ? NULL : CALL_STEP_NOT_PLAYABLE;
    if (text_same(outcome, OUTCOME_FAILED))
        return CALL_RECORDING_FAILED;
    if (text_same(outcome, OUTCOME_NO_MEDIA))
        return is_audio ? CALL_RECORDING_SILENT : CALL_STEP_UNUSED;
    if (text_same(outcome, OUTCOME_INCOMPLETE) || text_same(outcome, OUTCOME_INTERRUPTED))
        return CALL_RECORDING_INCOMPLETE;
    return recording->is_silent ? CALL_RECORDING_SILENT : NULL;
}

static void read_media(const struct event *event, struct call_facts *facts)
{
    const struct recording *recording = event->recording;
    const char *medium = NULL;
    if (recording) {
        set_text(&facts->step, step_of_recording(recording));
        if (recording->kind == MEDIA_AUDIO && !recording->is_end)
            medium = CALL_MEDIUM_VOICE;
        else if (recording->kind == MEDIA_TEXT || recording->kind == MEDIA_MESSAGE)
            medium = CALL_MEDIUM_TEXT;
    }
    for (size_t i = 0; !medium && i < event->field_count; i++)
        if (text_same(event->fields[i].name, "Sdp"))
            medium = medium_of_sdp(event->fields[i].value);
    set_text(&facts->medium, medium);
}

static void read_client_event(const struct event *event, struct call_facts *facts)
{
    if (event->role == ROLE_SIGNALING || event->role == ROLE_MESSAGE)
        read_sip(event, facts);
    else if (strcmp(event->type, "CallStateChange") == 0)
        read_state(event, facts);
    else if (event->recording || text_ends(event->type, "Media"))
        read_media(event, facts);
    read_content(event, facts);
    if (facts->sip_request || text_same(facts->step, CALL_STEP_ANSWER)) {
        set_text(&facts->agent, event->agent_id);
        set_text(&facts->position, event->position_id);
    }
}

static const char *first_detail(const struct event *event, const char *const *names)
{
    for (; *names; names++)
        if (event_detail(event, *names))
            return event_detail(event, *names);
    return NULL;
}

static void read_alarm(const struct event *event, struct call_facts *facts)
{
    static const char *const parts[][3] = {{"HouseNumberStart"},       {"Street", "StreetZH"},
                                           {"Building", "BuildingZH"}, {"Estate", "EstateZH"},
                                           {"Village", "VillageZH"},   {"District", "DistrictZH"}};
    struct buf address = {0};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        const char *part = first_detail(event, parts[i]);
        if (part)
            buf_printf(&address, "%s%s", !address.len ? "" : i == 1 ? " " : ", ", part);
    }
    set_text(&facts->medium, CALL_MEDIUM_ALARM);
    set_text(&facts->address, address.data);
    offer_caller(facts, CALLER_SIGNALLED, event_detail(event, "Operator"));
    buf_free(&address);
}

static void read_radio(const struct event *event, struct call_facts *facts)
{
    static const char *const callers[] = {"CallingPartyMsisdn",
                                          "CallingPartyExternalNumber",
                                          "CallingPartyAlias",
                                          "CallingPartySsi",
                                          "UnitInEmgAlias",
                                          "UnitInEmgSsi",
                                          "User",
                                          NULL};
    set_text(&facts->medium, CALL_MEDIUM_RADIO);
    offer_caller(facts, CALLER_SIGNALLED, first_detail(event, callers));
    offer_caller(facts, CALLER_SPEAKER, event_detail(event, "Talker"));
}

/* Whether the id is this word, a date and perhaps more: one that groups a day's records. */
static bool is_day_id(const char *call_id, const char *word)
{
    const char *name = id_after_kind(call_id, "callid");
    return text_starts(name, word) && strspn(name + strlen(word), "0123456789") >= 8;
}

static void read_own_record(const struct entry *entry, struct call_facts *facts)
{
    const struct event *event = &entry->event;
    const char *call_id = event->call_id;
    enum record_source source = record_source(&entry->record);
    if (strcmp(entry->record.context.sender, SENDER_CFATS) == 0 &&
        event_detail(event, "Connection") && !id_same(call_id, event_detail(event, "Connection")))
        read_alarm(event, facts);
    else if (source == SOURCE_RADIO && !is_day_id(call_id, "tetra") && !is_day_id(call_id, "mcptt"))
        read_radio(event, facts);
    else if (!is_day_id(call_id, "logger")) /* the database knows those by their id */
        set_text(&facts->step, CALL_STEP_NO_CALL);
}

bool call_facts_read(const struct entry *entry, struct call_facts *out)
{
    const struct event *event = &entry->event;
    *out = (struct call_facts){0};
    /* A response that names no call may be joined to that of its query. */
    if (!record_is_own(&entry->record) && (event->call_id || text_ends(event->type, "Response")))
        read_client_event(event, out);
    else if (event->call_id)
        read_own_record(entry, out);
    return out->step || out->medium || out->caller || out->address;
}

void call_facts_free(struct call_facts *facts)
{
    free(facts->step);
    free(facts->medium);
    free(facts->caller);
    free(facts->address);
    free(facts->agent);
    free(facts->position);
    free(facts->sip_request);
    *facts = (struct call_facts){0};
}
