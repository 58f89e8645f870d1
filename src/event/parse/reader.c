#include "event/parse/reader.h"

#include <string.h>

#include "event/decode/binary.h"
#include "event/parse/jws_reader.h"
#include "event/parse/payload.h"
#include "event/parse/recording_reader.h"
#include "event/parse/unpack.h"
#include "event/parse/xml_fields.h"
#include "event/parse/xsi_binary.h"
#include "geo/gml.h"
#include "util/text.h"

static bool read_time(struct event *event, const struct xml_fields *parts, int assumed_offset,
                      struct error *err)
{
    char *text = xml_value(parts->fields[FIELD_TIMESTAMP]);
    if (!text)
        return FAIL(err, "the event has no LogEventTimestamp");
    bool ok = timestamp_parse(text, &event->time, err);
    free(text);
    if (!ok)
        return FAIL(err, "LogEventTimestamp: %s", err->text);
    timestamp_assume_offset(&event->time, assumed_offset);
    if (!event->time.is_standard)
        strlist_note(&event->notes, "LogEventTimestamp is not written as an xsd:dateTime");
    if (!event->time.has_offset)
        strlist_note(&event->notes, "LogEventTimestamp has no offset; it is taken as %s",
                     timestamp_format(event->time.instant, assumed_offset).text);
    return true;
}

static bool read_type(struct event *event, const struct xml_fields *parts, struct error *err)
{
    char *code = xml_value(parts->fields[FIELD_TYPE]);
    const struct event_type *of_body = event_type_find(xml_name(parts->content));
    const struct event_type *type = code ? event_type_find_any(code) : of_body;
    if (!code && !type)
        return FAIL(err, "the event has no type: no EventValuesCode, and no body that names one");
    event->type = mem_copy(type ? type->name : code);
    event->role = type ? type->role : ROLE_PLAIN;
    if (!code)
        strlist_note(&event->notes, "there is no EventValuesCode; the type is the body's name");
    else if (!type)
        strlist_note(&event->notes, "%.80s is not a known event type", code);
    else if (!event_type_find(code))
        strlist_note(&event->notes, "%s is a type of the REST interface", code);
    else if (of_body && of_body != type)
        strlist_note(&event->notes, "the type is %s but the body is %s", code, of_body->name);
    free(code);
    return true;
}

static char *read_id(struct event *event, const xmlNode *element, const char *kind)
{
    char *id = xml_value(element);
    if (id && id_unwrap(id))
        strlist_note(&event->notes, "%s is wrapped as in a SIP header", xml_name(element));
    if (id && !id_is(id, kind))
        strlist_note(&event->notes, "%s is not a NENA %s URN", xml_name(element), kind);
    return id;
}

static void read_header(struct event *event, xmlNode *const *fields)
{
    event->agency_id = xml_value(fields[FIELD_AGENCY]);
    event->element_id = xml_value(fields[FIELD_ELEMENT]);
    event->agent_id = xml_value(fields[FIELD_AGENT]);
    event->position_id = xml_value(fields[FIELD_POSITION]);
    event->call_id = read_id(event, fields[FIELD_CALL], "callid");
    event->incident_id = read_id(event, fields[FIELD_INCIDENT], "incidentid");
    event->sip_call_id = xml_value(fields[FIELD_SIP_CALL]);
    event->other_address = xml_value(fields[FIELD_OTHER_ADDRESS]);
    if (!event->agency_id)
        strlist_note(&event->notes, "the event has no AgencyId");
    if (!event->element_id)
        strlist_note(&event->notes, "the event has no ElementId");
}

/* A LoST adapter counts when it holds its XML escaped, as text. */
static const xmlNode *read_text(struct event *event, const xmlNode *body)
{
    const xmlNode *text = xml_child(body, "Text");
    if ((event->text = xml_value(text)))
        return text;
    XML_EACH_CHILD (child, body) {
        if (text_ends(xml_name(child), "text"))
            event->text = xml_value(child);
        else if (text_ends(xml_name(child), "Adapter"))
            event->text = xml_own_value(child);
        if (event->text)
            return child;
    }
    event->text = xml_own_value(body);
    return body;
}

static void read_direction(struct event *event, const xmlNode *body)
{
    XML_EACH_CHILD (child, body) {
        char *value = text_starts(xml_name(child), "Direction") ? xml_value(child) : NULL;
        if (text_same(value, "incoming"))
            event->direction = DIRECTION_INCOMING;
        else if (text_same(value, "outgoing"))
            event->direction = DIRECTION_OUTGOING;
        else if (value)
            strlist_note(&event->notes, "\"%.40s\" is not a direction", value);
        free(value);
    }
}

/* A child that holds an incident URN, or failing that one whose name says that it holds an id. */
static char *find_other_incident(const struct event *event, const xmlNode *body, bool by_name)
{
    for (const xmlNode *at = body; at; at = xml_next(body, at, true)) {
        char *id = xml_own_value(at);
        if (id)
            id_unwrap(id);
        /* The body's own name says "incident" too, but loose text beside children is no id. */
        bool is_named =
            !xmlFirstElementChild((xmlNode *)at) && strcasestr(xml_name(at), "incident");
        bool fits = by_name ? id && is_named : id_is(id, "incidentid");
        if (fits && !id_same(id, event->incident_id))
            return id;
        free(id);
    }
    return NULL;
}

static void read_other_incident(struct event *event, const xmlNode *body)
{
    event->other_incident_id = find_other_incident(event, body, false);
    if (!event->other_incident_id)
        event->other_incident_id = find_other_incident(event, body, true);
    if (!event->other_incident_id || !event->incident_id)
        strlist_note(&event->notes, "%s needs one incident in the header and another in the body",
                     event->type);
}

static void read_agencies(struct event *event, const xmlNode *body)
{
    for (const xmlNode *at = body; at; at = xml_next(body, at, true)) {
        const char *name = xml_name(at);
        bool fits = at == body || text_ends(name, "Agency") || text_ends(name, "AgencyId") ||
                    text_ends(name, "AgencyIdentifier");
        char *agency = fits ? xml_own_value(at) : NULL;
        if (agency)
            strlist_add(&event->added_agencies, agency);
        free(agency);
    }
    if (event->added_agencies.count == 0 && event->text)
        strlist_add(&event->added_agencies, event->text);
    if (event->added_agencies.count == 0)
        strlist_note(&event->notes, "the body names no agency");
}

static void read_fields(struct event *event, const xmlNode *body)
{
    XML_EACH_CHILD (child, body) {
        if (xmlFirstElementChild(child) || xml_is(child, "Text") ||
            text_starts(xml_name(child), "Direction"))
            continue;
        char *value = xml_value(child);
        event_add_field(event, xml_name(child), value);
        free(value);
    }
    XML_EACH_CHILD (child, xml_child(body, "OtherContent")) {
        char *id = event_is_query_id(xml_name(child)) ? xml_value(child) : NULL;
        event_add_field(event, xml_name(child), id);
        free(id);
    }
}

static void read_body(struct event *event, const xmlNode *body)
{
    read_direction(event, body);
    read_fields(event, body);
    switch (event->role) {
    case ROLE_AGENCY:
        read_agencies(event, body);
        break;
    case ROLE_MERGE:
    case ROLE_UNMERGE:
    case ROLE_RELATION:
        read_other_incident(event, body);
        break;
    default:
        break;
    }
}

static void read_extension(struct event *event, const xmlNode *extension)
{
    size_t before = event->extensions.count;
    char *named = xml_attribute(extension, "namespace");
    char *loose_text = xml_own_value(extension);
    if (named)
        strlist_add(&event->extensions, named);
    XML_EACH_CHILD (child, extension)
        if (!named || *xml_namespace(child))
            strlist_add(&event->extensions, xml_namespace(child));
    if (loose_text && event->extensions.count == before)
        strlist_add(&event->extensions, "");
    free(named);
    free(loose_text);
    gml_collect_shapes(extension, &event->shapes, &event->notes);
}

/* Reads the i3l:Record of the logger's own records. One from a client is ignored. */
static void read_own_extension(struct event *event, const xmlNode *extension)
{
    XML_EACH_CHILD (child, xml_child(extension, "Record")) {
        if (xml_is(child, "Line") && xml_child(child, "Words"))
            *MEM_PUSH(event->utterances, event->utterance_count) = (struct utterance){
                .speaker = xml_value(xml_child(child, "Speaker")),
                .words = xml_text(xml_child(child, "Words")),
            };
        else if (xml_is(child, "Note"))
            *MEM_PUSH(event->notes.items, event->notes.count) = xml_text(child);
        else if (!xmlFirstElementChild(child))
            *MEM_PUSH(event->details, event->detail_count) =
                (struct detail){mem_copy(xml_name(child)), xml_text(child)};
    }
}

/* A text that is still encoded holds bytes, such as a SIP message with a binary body. */
static void read_payload(struct event *event, const xmlNode *body, const xmlNode *text_source)
{
    struct buf bytes = {0}, text = {0}, exact = {0};
    struct payload_source source = {.node = text_source};
    const xmlNode *first = text_source ? text_source->children : NULL;
    if (event->text && xsi_binary_bytes(text_source, &bytes)) {
        binary_to_text(mime_span(buf_text(&bytes), bytes.len), &text, &exact);
        free(event->text);
        event->text = text_trim(buf_take(&text));
        source.exact = buf_text(&exact);
        source.is_from_bytes = true;
    } else if (first && !first->next && first->type == XML_TEXT_NODE) {
        source.exact = (const char *)first->content;
    }
    payload_read_xml(event, body, &source);
    buf_free(&bytes);
    buf_free(&exact);
}

static bool read_event(const struct record *record, const xmlDoc *doc, struct event *event,
                       struct error *err)
{
    struct xml_fields parts = xml_fields_of(xml_fields_message(doc), &event->notes);
    if (!read_time(event, &parts, record->context.assumed_offset, err) ||
        !read_type(event, &parts, err)) {
        event_free(event);
        return false;
    }
    read_header(event, parts.fields);
    const xmlNode *text_source = read_text(event, parts.content);
    read_body(event, parts.content);
    XML_EACH_CHILD (child, parts.root) {
        if (!xml_fields_is_extension(child))
            continue;
        read_extension(event, child);
        recording_reader_read(event, child);
        if (record_is_own(record))
            read_own_extension(event, child);
    }
    /* The text of our own records is another protocol's message, which the extension interprets. */
    if (!record_is_own(record))
        read_payload(event, parts.content, text_source);
    event_note_arrival(event, record);
    return true;
}

xmlDoc *reader_parse(const struct record *record, struct strlist *notes, struct error *err)
{
    if (strcmp(record->context.format, FORMAT_XML) != 0) {
        error_set(err, "the record's format, %.40s, is not known", record->context.format);
        return NULL;
    }
    struct unpacked unpacked;
    if (!unpack_record(record, &unpacked, notes, err))
        return NULL;
    struct xml_options options = {
        .charset.label = unpacked.charset, .forbidden_characters = true, .notes = notes};
    xmlDoc *doc = xml_parse(unpacked.document.at, mime_len(unpacked.document), options, err);
    if (doc && unpacked.mtom.count)
        mtom_resolve(&unpacked.mtom, doc, notes);
    if (doc)
        xsi_binary_decode_fields(doc, notes);
    unpack_free(&unpacked);
    return doc;
}

bool reader_read_parsed(const struct record *record, const xmlDoc *doc, struct event *out,
                        struct error *err)
{
    *out = (struct event){0};
    return read_event(record, doc, out, err);
}

bool reader_read(const struct record *record, struct event *out, struct error *err)
{
    if (record_is_jws(record))
        return jws_reader_read(record, out, err);
    *out = (struct event){0};
    xmlDoc *doc = reader_parse(record, &out->notes, err);
    bool ok = doc && read_event(record, doc, out, err);
    if (!doc)
        event_free(out);
    xmlFreeDoc(doc);
    return ok;
}
