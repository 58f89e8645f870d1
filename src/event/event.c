#include "event/event.h"

#include <string.h>

#include "event/keyed_state.h"
#include "util/text.h"

#define AHEAD_MAX (300 * SECOND)
#define BEHIND_MAX (365 * DAY)

enum {
    FIELDS_MAX = 32,
    QUERY_IDS_MAX =
        2, /* beyond those, so that other values cannot part a response from its query */
    FACTS_MAX = 256,
    FIELD_BYTES_MAX = 1000
};

const char *event_detail(const struct event *event, const char *name)
{
    for (size_t i = 0; i < event->detail_count; i++)
        if (strcmp(event->details[i].name, name) == 0)
            return event->details[i].value;
    return NULL;
}

const char *event_field(const struct event *event, const char *name)
{
    for (size_t i = 0; i < event->field_count; i++)
        if (strcmp(event->fields[i].name, name) == 0)
            return event->fields[i].value;
    return NULL;
}

static char *clipped(const char *value)
{
    size_t len = text_utf8_span(value, strnlen(value, FIELD_BYTES_MAX));
    return value[len] ? mem_format("%.*s\u2026", (int)len, value) : mem_copy(value);
}

static struct detail clipped_detail(const char *name, const char *value)
{
    return (struct detail){mem_copy(name), clipped(value)};
}

void event_add_field(struct event *event, const char *name, const char *value)
{
    bool has_room = event->field_count < FIELDS_MAX ||
                    (event->field_count < FIELDS_MAX + QUERY_IDS_MAX && event_is_query_id(name));
    if (!text_is_blank(value) && has_room)
        *MEM_PUSH(event->fields, event->field_count) = clipped_detail(name, value);
}

void event_add_fact(struct event *event, const char *label, const char *value)
{
    if (text_is_blank(value))
        return;
    if (event->fact_count < FACTS_MAX)
        *MEM_PUSH(event->facts, event->fact_count) = clipped_detail(label, value);
    else
        strlist_note(&event->notes, "values in the content after the first %d are not read",
                     FACTS_MAX);
}

size_t event_count_findings(const struct event *event)
{
    return event->fact_count + event->shapes.count + event->addresses.count + !!event->headline;
}

bool event_is_query_id(const char *name)
{
    return text_ends(name, "QueryId") || text_ends(name, "ResponseId");
}

/* A flattened path does not show where the extension's own name ends, so any step may be it. */
bool event_extension_is_in(const struct event *event, size_t index, const struct strlist *names)
{
    const char *extension = event->extensions.items[index];
    bool is_path = index + event->flattened_extension_count >= event->extensions.count;
    if (!event->has_json_extensions)
        return strlist_has(names, extension);
    for (size_t i = 0; i < names->count; i++) {
        if (!text_starts(extension, names->items[i]))
            continue;
        char next = extension[strlen(names->items[i])];
        if (!next || (is_path && strchr(EXTENSION_PATH_SEPARATORS, next)))
            return true;
    }
    return false;
}

/* Of the logger's own records, only those of radio have a time that a sender gave. */
bool event_is_far_from_arrival(const struct event *event, const struct record *record)
{
    int64_t ahead = event->time.instant - record->context.arrived;
    return (ahead > AHEAD_MAX || ahead < -BEHIND_MAX) && record->context.arrived &&
           (!record_is_own(record) || record_source(record) == SOURCE_RADIO);
}

void event_note_arrival(struct event *event, const struct record *record)
{
    int64_t arrived = record->context.arrived;
    if (event_is_far_from_arrival(event, record))
        strlist_note(&event->notes, "the event is stamped more than %s its arrival, at %s",
                     event->time.instant > arrived ? "five minutes after" : "a year before",
                     timestamp_format(arrived, 0).text);
}

void event_offer_headline(struct event *event, enum headline_rank rank, const char *headline)
{
    if (text_is_blank(headline) || (event->headline && event->headline_rank <= rank))
        return;
    free(event->headline);
    event->headline = clipped(headline);
    event->headline_rank = rank;
}

void event_set_headline(struct event *event, const char *headline)
{
    event_offer_headline(event, HEADLINE_MAIN, headline);
}

void event_add_error(struct event *event, const char *code, const char *words)
{
    struct buf all = {0};
    bool has_code = !text_is_blank(code);
    if (!has_code && text_is_blank(words))
        return;
    char *cause = has_code && !text_is_blank(words) ? mem_format("%s (%s)", code, words)
                                                    : mem_copy(has_code ? code : words);
    if (event->error && !strstr(cause, event->error))
        buf_puts(&all, event->error);
    if (!strstr(buf_text(&all), cause))
        buf_printf(&all, "%s%s", all.len ? "; " : "", cause);
    free(event->error);
    event->error = clipped(buf_text(&all));
    free(cause);
    buf_free(&all);
}

size_t event_id_bytes(const struct event *event)
{
    const char *ids[] = {event->type, event->call_id, event->incident_id, event->other_incident_id,
                         event->agency_id};
    size_t bytes = 0;
    for (size_t i = 0; i < COUNT_OF(ids); i++)
        bytes += ids[i] ? strlen(ids[i]) : 0;
    for (size_t i = 0; i < event->added_agencies.count; i++)
        bytes += strlen(event->added_agencies.items[i]);
    return bytes;
}

bool event_is_merge(const struct event *event)
{
    return (event->role == ROLE_MERGE || event->role == ROLE_UNMERGE) && event->incident_id &&
           event->other_incident_id;
}

const char *event_direction_name(enum direction direction)
{
    static const char *const names[] = {
        [DIRECTION_INCOMING] = "incoming",
        [DIRECTION_OUTGOING] = "outgoing",
    };
    return names[direction];
}

void event_adopt_id(struct event *event, char **field, const char *id, const char *source)
{
    const char *what = field == &event->call_id ? "call" : "incident";
    if (text_is_blank(id) || id_same(*field, id))
        return;
    if (*field) {
        strlist_note(&event->notes, "%s names another %s, %.200s, which is not used", source, what,
                     id);
        return;
    }
    *field = mem_copy(id);
    event->has_adopted_id = true;
    strlist_note(&event->notes, "the header has no %s id; it is taken from %s", what, source);
}

static void free_mcptt(struct mcptt_parts *parts)
{
    for (size_t i = 0; i < parts->document_count; i++)
        buf_free(&parts->documents[i]);
    free(parts->documents);
    buf_free(&parts->info);
    free(parts->from);
    free(parts->to);
    free(parts->asserted);
}

static void free_details(struct detail *details, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        free(details[i].name);
        free(details[i].value);
    }
    free(details);
}

void event_free(struct event *event)
{
    char *strings[] = {event->type,        event->agency_id,        event->element_id,
                       event->agent_id,    event->position_id,      event->call_id,
                       event->incident_id, event->sip_call_id,      event->other_address,
                       event->text,        event->other_incident_id};
    for (size_t i = 0; i < COUNT_OF(strings); i++)
        free(strings[i]);
    for (size_t i = 0; i < event->utterance_count; i++) {
        free(event->utterances[i].words);
        free(event->utterances[i].speaker);
        free(event->utterances[i].sip_call_id);
        free(event->utterances[i].sip_sequence);
        free(event->utterances[i].chunk.text);
    }
    free(event->utterances);
    free_details(event->details, event->detail_count);
    free_details(event->fields, event->field_count);
    free_details(event->facts, event->fact_count);
    free(event->headline);
    free(event->error);
    free_mcptt(&event->mcptt);
    recording_free(event->recording);
    if (event->attachment) {
        free(event->attachment->type);
        free(event->attachment->name);
        free(event->attachment);
    }
    strlist_free(&event->added_agencies);
    strlist_free(&event->extensions);
    strlist_free(&event->addresses);
    strlist_free(&event->numbers);
    strlist_free(&event->nested_headers);
    strlist_free(&event->notes);
    shape_list_free(&event->shapes);
    *event = (struct event){0};
}

void entry_free(struct entry *entry)
{
    record_free(&entry->record);
    event_free(&entry->event);
    strlist_free(&entry->keywords.list);
    entry->has_keywords = false;
}

void group_add(struct group *group, struct entry *entry)
{
    *MEM_PUSH(group->entries, group->count) = *entry;
    *entry = (struct entry){0};
}

void group_truncate(struct group *group, size_t count)
{
    while (group->count > count)
        entry_free(&group->entries[--group->count]);
}

void group_free(struct group *group)
{
    group_truncate(group, 0);
    free(group->entries);
    if (group->txn) {
        strlist_free(&group->txn->keys);
        strlist_free(&group->txn->read_keys);
        strlist_free(&group->txn->read_values);
        group->txn->release(group->txn);
    }
    *group = (struct group){0};
}

bool event_is_playable(const struct event *event)
{
    const struct recording *recording = event->recording;
    return recording && !recording->is_end &&
           (recording->kind == MEDIA_AUDIO || recording->kind == MEDIA_VIDEO);
}
