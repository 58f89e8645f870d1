/* An alert in the Common Alerting Protocol, as a sensor sends it to a call centre (RFC 8876). */
#include <string.h>

#include "event/decode/decoder.h"
#include "event/decode/facts.h"
#include "event/decode/position.h"
#include "geo/collect.h"
#include "geo/coordinate.h"
#include "util/encoding.h"
#include "util/text.h"

enum {
    SUBJECTS_MAX = 4 /* in the headline */
};

/* Reads "LATITUDE,LONGITUDE" and the space after it. */
static bool take_position(const char **at, struct position *out, struct error *err)
{
    struct coordinate first = {0}, second = {0};
    size_t len = coordinate_scan_number(*at, &first.degrees);
    const char *comma = *at + len + strspn(*at + len, " ");
    const char *next = *comma == ',' ? comma + 1 + strspn(comma + 1, " ") : comma;
    size_t next_len = len && *comma == ',' ? coordinate_scan_number(next, &second.degrees) : 0;
    if (!next_len || !strchr(" ", next[next_len]))
        return FAIL(err, "\"%.40s\" is not a latitude, a comma and a longitude", *at);
    *at = next + next_len + strspn(next + next_len, " ");
    return coordinate_pair(first, second, out, err);
}

static void note_fault(const struct body *body, const char *label, struct error *err)
{
    error_set(err, "%s: %s", label, err->text);
    collect_note_fault(&body->event->notes, err->text);
}

static void read_circle(const struct body *body, struct node node, const char *label)
{
    char *text = node_words(node);
    if (!text)
        return;
    const char *at = text;
    struct position centre;
    struct error err;
    double kilometres;
    if (take_position(&at, &centre, &err) &&
        (coordinate_parse_number(at, &kilometres) ||
         FAIL(&err, "\"%.40s\" is not a radius in kilometres", at)))
        position_add(body, centre, kilometres * 1000);
    else
        note_fault(body, label, &err);
    free(text);
}

static void read_polygon(const struct body *body, struct node node, const char *label)
{
    char *text = body->scope.locations == LOCATIONS_NONE ? NULL : node_words(node);
    if (!text)
        return;
    struct ring corners = {0};
    struct error err;
    bool ok = true;
    for (const char *at = text; ok && *at;)
        ok = take_position(&at, MEM_PUSH(corners.points, corners.count), &err);
    if (ok)
        collect_polygon(&body->event->shapes, &corners, &body->event->notes);
    else
        note_fault(body, label, &err);
    free(corners.points);
    free(text);
}

/* CAP 1.0 has "NAME=VALUE" as text. A value may also be a whole document. */
static void read_pair(const struct body *body, struct node node, const char *label)
{
    char *name = node_words(node_child(node, "valueName"));
    char *value = node_words(name ? node_child(node, "value") : node);
    if (value && !mime_looks_like_xml(mime_span(value, strlen(value))))
        facts_take(body->event, label, name ? mem_format("%s = %s", name, value) : mem_copy(value));
    node_walk(body, node_child(node, "value"));
    free(name);
    free(value);
}

/* A picture or a sound is known by its description alone. */
static void read_embedded(const struct body *body, const char *type, const char *base64)
{
    struct buf bytes = {0};
    if (!encoding_from_base64(&bytes, base64, strlen(base64)))
        strlist_note(&body->event->notes, "a CAP resource's derefUri is not base64");
    if (bytes.len && text_fits_xml(bytes.data, bytes.len)) {
        struct body inner = *body;
        inner.scope.is_user_text = false;
        body_walk_text(&inner, type, mime_span(bytes.data, bytes.len));
        if (text_same(type, "text/plain"))
            facts_take(body->event, "Resource's text", mem_copy(bytes.data));
    }
    buf_free(&bytes);
}

static void read_resource(const struct body *body, struct node node, const char *label)
{
    facts_take(body->event, label, node_words(node_child(node, "resourceDesc")));
    facts_take(body->event, "Resource's address", node_words(node_child(node, "uri")));
    char *type = node_words(node_child(node, "mimeType"));
    char *base64 = xml_value(node_child(node, "derefUri").xml);
    if (type)
        text_lower(type)[strcspn(type, "; ")] = '\0';
    if (base64)
        read_embedded(body, type ? type : "", base64);
    free(type);
    free(base64);
}

static const struct fact_rule rules[] = {
    {"identifier", "Alert id", NULL},
    {"sender", "Sender", NULL},
    {"senderName", "Sender's name", NULL},
    {"sent", "Sent", NULL},
    {"status", "Alert status", NULL},
    {"msgType", "Alert type", NULL},
    {"source", "Source", NULL},
    {"note", "Note", NULL},
    {"references", "Earlier alerts", NULL},
    {"incidents", "Incidents", NULL},
    {"category", "Category", NULL},
    {"event", "Event", NULL},
    {"responseType", "Response", NULL},
    {"expires", "Expires", NULL},
    {"urgency", "Urgency", NULL},
    {"severity", "Severity", NULL},
    {"certainty", "Certainty", NULL},
    {"headline", "Headline", NULL},
    {"description", "Description", NULL},
    {"instruction", "Instruction", NULL},
    {"contact", "Contact", NULL},
    {"eventCode", "Event code", read_pair},
    {"parameter", "Parameter", read_pair},
    {"resource", "Resource", read_resource},
    {"areaDesc", "Area", NULL},
    {"geocode", "Area code", read_pair},
    {"circle", "CAP circle", read_circle},
    {"polygon", "CAP polygon", read_polygon},
    {"presence", NULL, facts_read_nested},
    {"Signature", NULL, NULL},
    {0},
};

/* The words for the value of the alert's child, from pairs whose last is for any other value. */
static const char *words_for(struct node alert, const char *child, const char *const (*pairs)[2])
{
    char *value = node_words(node_child(alert, child));
    while ((*pairs)[0] && !text_same(value, (*pairs)[0]))
        pairs++;
    free(value);
    return (*pairs)[1];
}

static bool add_subject(struct strlist *subjects, const xmlNode *parent, const char *name)
{
    char *words = node_words((struct node){.name = name, .xml = xml_child(parent, name)});
    char *subject = text_clip(words);
    bool has_one = subject;
    if (subject && subjects->count < SUBJECTS_MAX && !strlist_has(subjects, subject))
        strlist_add(subjects, subject);
    free(subject);
    free(words);
    return has_one;
}

static void set_headline(struct event *event, struct node alert)
{
    static const char *const statuses[][2] = {{"Test", "Test alert"},
                                              {"Exercise", "Exercise alert"},
                                              {"Draft", "Draft alert"},
                                              {"System", "System alert"},
                                              {NULL, "Alert"}};
    static const char *const types[][2] = {{"Cancel", " cancelled"},
                                           {"Update", " updated"},
                                           {"Ack", " acknowledged"},
                                           {"Error", " rejected"},
                                           {NULL, ""}};
    struct strlist subjects = {0};
    XML_EACH_CHILD (info, alert.xml) {
        bool has_event = add_subject(&subjects, info, "event");
        if (!add_subject(&subjects, info, "headline") && !has_event)
            add_subject(&subjects, info, "description");
    }
    add_subject(&subjects, alert.xml, "note");
    struct buf headline = {0};
    buf_printf(&headline, "%s%s", words_for(alert, "status", statuses),
               words_for(alert, "msgType", types));
    for (size_t i = 0; i < subjects.count; i++)
        buf_printf(&headline, "%s%s", i ? "; " : ": ", subjects.items[i]);
    event_set_headline(event, headline.data);
    buf_free(&headline);
    strlist_free(&subjects);
}

static bool read_alert(struct body *body)
{
    if (!strstr(xml_namespace(body->xml), "emergency:cap") && !xml_child(body->xml, "msgType") &&
        !xml_child(xml_child(body->xml, "info"), "event"))
        return false;
    set_headline(body->event, node_of(body));
    facts_read(body, node_of(body), rules);
    return true;
}

const struct decoder cap_decoder = {.elements = {"alert"}, .read = read_alert};
