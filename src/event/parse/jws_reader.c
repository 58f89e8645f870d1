#include "event/parse/jws_reader.h"

#include <string.h>

#include "event/parse/json_extensions.h"
#include "event/parse/payload.h"
#include "event/parse/rest_rules.h"
#include "event/parse/xml_json_map.h"
#include "event/signature_verdict.h"
#include "util/text.h"

static char *text_of(const json_t *json, const char *name)
{
    return jws_text(jws_member(json, name));
}

static bool read_time(struct event *event, const json_t *json, int assumed_offset,
                      struct error *err)
{
    char *text = text_of(json, "timestamp");
    if (!text)
        return FAIL(err, "the event has no timestamp");
    bool ok = timestamp_parse(text, &event->time, err);
    free(text);
    if (!ok)
        return FAIL(err, "timestamp: %s", err->text);
    timestamp_assume_offset(&event->time, assumed_offset);
    if (!event->time.has_offset)
        strlist_note(&event->notes, "timestamp has no offset; it is taken as %s",
                     timestamp_format(event->time.instant, assumed_offset).text);
    return true;
}

static bool read_type(struct event *event, const json_t *json, struct error *err)
{
    char *name = text_of(json, "logEventType");
    const struct event_type *type = event_type_find_any(name);
    event->type = mem_copy(type ? type->name : name);
    event->role = type ? type->role : ROLE_PLAIN;
    free(name);
    return event->type || FAIL(err, "the event has no logEventType");
}

static char *id_of(const json_t *value)
{
    char *id = jws_text(value);
    if (id)
        id_unwrap(id);
    return id;
}

static void read_header(struct event *event, const json_t *json)
{
    event->agency_id = text_of(json, "agencyId");
    event->element_id = text_of(json, "elementId");
    event->agent_id = text_of(json, "agencyAgentId");
    event->position_id = text_of(json, "agencyPositionId");
    event->call_id = id_of(jws_member(json, "callId"));
    event->incident_id = id_of(jws_member(json, "incidentId"));
    event->sip_call_id = text_of(json, "callIdSip");
    event->other_address = text_of(json, "ipAddressPort");
    char *direction = text_of(json, "direction");
    event->direction = text_same(direction, "incoming")   ? DIRECTION_INCOMING
                       : text_same(direction, "outgoing") ? DIRECTION_OUTGOING
                                                          : DIRECTION_UNKNOWN;
    free(direction);
}

/* Returns the name of the member that has the text. */
static const char *read_text(struct event *event, const json_t *json)
{
    const char *names[] = {xml_json_map_find("Text", event->type)->member, "text", "queryAdapter",
                           "responseAdapter"};
    const char *name = NULL;
    for (size_t i = 0; i < COUNT_OF(names) && !event->text; i++)
        event->text = text_of(json, name = names[i]);
    bool needs_text =
        event->role == ROLE_MESSAGE || event->role == ROLE_SIGNALING || event->role == ROLE_MSRP;
    if (needs_text && !event->text)
        strlist_note(&event->notes, "the event has no text");
    return name;
}

static bool is_field(const char *name)
{
    static const char *const others[] = {"logEventType",  "timestamp",     "agencyId",
                                         "elementId",     "agencyAgentId", "agencyPositionId",
                                         "callId",        "incidentId",    "callIdSip",
                                         "ipAddressPort", "direction",     "text"};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (text_same(name, others[i]))
            return false;
    return true;
}

static bool is_content(const char *name)
{
    return text_same(name, "text") || (is_field(name) && !text_starts(name, "extension"));
}

/* Returns a new reference to the object that a member is or holds as text, or else NULL. */
static json_t *object_of(json_t *member)
{
    const char *text = json_string_value(member);
    struct error unused;
    json_t *value = text ? json_parse(text, strlen(text), NULL, &unused) : json_incref(member);
    if (json_is_object(value))
        return value;
    json_decref(value);
    return NULL;
}

/* A NOTIFY body has the new state, which some senders nest. Returns whether it is such a body. */
static bool read_notification(struct event *event, json_t *member)
{
    static const char *const names[] = {"State", "Reason"};
    json_t *body = object_of(member);
    const json_t *nested = jws_member(body, "elementState");
    nested = nested ? nested : jws_member(body, "queueState");
    size_t count_before = event->field_count;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        char *text = text_of(jws_member(body, "state") ? body : nested, names[i]);
        event_add_field(event, names[i], text);
        free(text);
    }
    json_decref(body);
    return event->field_count > count_before;
}

/* A field is named after its XML equivalent, so that both formats yield the same fields. */
static void read_fields(struct event *event, json_t *json)
{
    for (void *at = json_object_iter(json); at; at = json_object_iter_next(json, at)) {
        const char *name = json_object_iter_key(at);
        json_t *value = json_object_iter_value(at);
        if (!is_field(name))
            continue;
        const char *element = jws_is_item_of(name, "mediaLabel")
                                  ? "MediaLabel"
                                  : xml_json_map_element(name, event->type);
        if (text_ends(name, "notificationContents") && read_notification(event, value) &&
            text_same(element, "Reason"))
            element = NULL;
        size_t count = json_is_array(value) ? json_array_size(value) : 1;
        for (size_t i = 0; i < count && !text_same(element, "Text"); i++) {
            char *text = jws_text(json_is_array(value) ? json_array_get(value, i) : value);
            event_add_field(event, element && xml_json_map_accepts(element, text) ? element : name,
                            text);
            free(text);
        }
    }
}

/* Takes ownership of `id`, and keeps it if it names another incident. */
static void offer_other_incident(struct event *event, char *id, bool must_be_urn)
{
    if (!event->other_incident_id && !id_same(id, event->incident_id) &&
        (!must_be_urn || id_is(id, "incidentid")))
        event->other_incident_id = id;
    else
        free(id);
}

/* The member that the standard names, or failing that any that holds an incident URN. */
static void read_other_incident(struct event *event, json_t *json)
{
    const char *name = xml_json_map_find("ActualIncidentId", event->type)->member;
    offer_other_incident(event, id_of(jws_member(json, name)), false);
    for (void *at = json_object_iter(json); at; at = json_object_iter_next(json, at))
        offer_other_incident(event, id_of(json_object_iter_value(at)), true);
    if (event->role != ROLE_RELATION && (!event->other_incident_id || !event->incident_id))
        strlist_note(&event->notes, "it needs one incident in incidentId and another in %s", name);
}

static void note_form(struct event *event, const struct jws *jws, const struct context *context)
{
    const char *failure = context->signature ? signature_verdict_failure(context->signature) : NULL;
    bool has_signature = json_string_length(json_object_get(jws->strings, "signature")) > 0;
    if (failure)
        strlist_note(&event->notes, "the signature did not verify: %s", failure);
    if (has_signature && strcmp(jws_algorithm(jws), "none") == 0)
        strlist_note(&event->notes, "there is a signature, but no alg under which to verify it");
    for (size_t i = 0; i < jws->notes.count; i++)
        strlist_note(&event->notes, "%s", jws->notes.items[i]);
}

/* The text is parsed again only if it has lost bytes, which a binary body needs. */
static void read_payload(struct event *event, const struct jws *jws, const char *text_member)
{
    const json_t *text = jws_member(jws->event, text_member);
    json_t *marked = event->text && strstr(event->text, "\ufffd")
                         ? json_parse_marking(buf_text(&jws->text), jws->text.len)
                         : NULL;
    struct payload_source source = {
        .node = event->text ? text : NULL,
        .exact = json_string_value(marked ? jws_member(marked, text_member) : text)};
    payload_read_json(event, jws->event, &source, is_content);
    json_decref(marked);
}

/* No member ever becomes a detail, so nothing posted can pass for a record of the logger's own. */
bool jws_reader_read_parsed(const struct record *record, const struct jws *jws, struct event *out,
                            size_t *violations, struct error *err)
{
    json_t *json = jws->event;
    *out = (struct event){0};
    rest_rules_check(json, &out->notes);
    *violations = out->notes.count;
    if (!read_type(out, json, err) || !read_time(out, json, record->context.assumed_offset, err)) {
        event_free(out);
        return false;
    }
    note_form(out, jws, &record->context);
    read_header(out, json);
    const char *text_member = read_text(out, json);
    read_fields(out, json);
    json_extensions_read(out, jws);
    if (out->role == ROLE_AGENCY && out->agency_id)
        strlist_add(&out->added_agencies, out->agency_id);
    if (out->role == ROLE_MERGE || out->role == ROLE_UNMERGE || out->role == ROLE_RELATION)
        read_other_incident(out, json);
    read_payload(out, jws, text_member);
    event_note_arrival(out, record);
    return true;
}

bool jws_reader_read(const struct record *record, struct event *out, struct error *err)
{
    struct jws jws;
    size_t violations;
    *out = (struct event){0};
    bool ok =
        jws_parse(record, &jws, err) && jws_reader_read_parsed(record, &jws, out, &violations, err);
    jws_free(&jws);
    return ok;
}
