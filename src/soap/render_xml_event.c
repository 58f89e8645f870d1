/*
 * The elements that our schema names are written anew, in its order and namespaces. All else is
 * copied as it stands, below the same namespace declarations that it had, into a place where the
 * schema allows anything.
 */
#include "soap/render_xml_event.h"

#include <libxml/xmlsave.h>
#include <string.h>

#include "event/parse/reader.h"
#include "event/parse/xml_fields.h"
#include "soap/render_jws_event.h"
#include "util/encoding.h"
#include "util/text.h"
#include "util/xml_namespaces.h"

enum form {
    TRIMMED,
    EXACT,
    REPEATED,
    OPEN,
    DIRECTION
};

/* As in BodyType of LoggingDataTypes.xsd. */
static const struct part {
    const char *name;
    enum form form;
} body_parts[] = {
    {"Text", EXACT},
    {"Sdp", EXACT},
    {"MediaLabel", REPEATED},
    {"ActualIncidentId", TRIMMED},
    {"AgencyId", REPEATED},
    {"Uri", TRIMMED},
    {"Rule", TRIMMED},
    {"State", TRIMMED},
    {"DeviceId", TRIMMED},
    {"CallStateText", TRIMMED},
    {"SipRecMetadataText", EXACT},
    {"TransferCallTarget", TRIMMED},
    {"ResponseError", TRIMMED},
    {"LoSTQueryAdapter", OPEN},
    {"LoSTResponseAdapter", OPEN},
    {"DirectionValuesCode", DIRECTION},
    {"Reason", TRIMMED},
    {"LoSTQueryId", TRIMMED},
    {"LoSTResponseId", TRIMMED},
};

struct output {
    struct buf *buf;
    const struct event *event;
    char *lgt, *cd; /* prefixes that the sender has not given another meaning */
};

static int take_bytes(void *buf, const char *bytes, int len)
{
    buf_add(buf, bytes, (size_t)len);
    return len;
}

static void copy_node(const struct output *out, xmlNode *node)
{
    xmlOutputBuffer *sink = mem_check(xmlOutputBufferCreateIO(take_bytes, NULL, out->buf, NULL));
    xmlNodeDumpOutput(sink, node->doc, node, 0, 0, "UTF-8");
    xmlOutputBufferClose(sink);
}

/* libxml2 keeps a namespace's & escaped, and writes all the rest out with no escaping. */
static void escape_namespace(xmlNs *ns)
{
    struct buf name = {0};
    for (const xmlChar *at = ns->href; at && *at; at++) {
        if (strchr("<\"\t\r\n", *at))
            buf_printf(&name, "&#%d;", *at);
        else
            buf_putc(&name, (char)*at);
    }
    xmlFree((xmlChar *)ns->href);
    ns->href = mem_check(xmlCharStrdup(buf_text(&name)));
    buf_free(&name);
}

static bool misuses(const xmlNs *ns, const char *prefix, const char *name)
{
    return xmlStrEqual(ns->prefix, BAD_CAST prefix) && !xmlStrEqual(ns->href, BAD_CAST name);
}

/* A sender that uses our prefixes otherwise cannot have foreseen the log id. */
static void prepare_namespaces(struct output *out, const xmlDoc *doc, struct id_key unique)
{
    const xmlNode *root = xmlDocGetRootElement(doc);
    struct buf suffix = {0};
    for (const xmlNode *at = root; at; at = xml_next(root, at, true)) {
        for (xmlNs *ns = at->nsDef; ns; ns = ns->next) {
            escape_namespace(ns);
            if (!suffix.len && (misuses(ns, "lgt", NS_LGT) || misuses(ns, "cd", NS_CD)))
                encoding_hex(&suffix, unique.bytes + 8, 8);
        }
    }
    out->lgt = mem_format("lgt%s", buf_text(&suffix));
    out->cd = mem_format("cd%s", buf_text(&suffix));
    buf_free(&suffix);
}

static void declare(const struct output *out, const char *prefix, const char *name)
{
    buf_printf(out->buf, " xmlns%s%s=\"%s\"", prefix ? ":" : "", prefix ? prefix : "", name);
}

static bool is_xsi(const xmlAttr *attribute)
{
    return attribute->ns && xmlStrEqual(attribute->ns->href, BAD_CAST NS_XSI);
}

/*
 * Opens our element in the place of `node`, with its attributes and the declarations made below
 * `written`. An xsi:type or xsi:nil would speak of the sender's schema, not of ours.
 */
static void open_like(const struct output *out, const char *name, xmlNode *node,
                      const xmlNode *written)
{
    buf_printf(out->buf, "<%s:%s", out->lgt, name);
    if (!written) {
        declare(out, out->lgt, NS_LGT);
        declare(out, out->cd, NS_CD);
    }
    for (const xmlNode *at = node; at->type == XML_ELEMENT_NODE && at != written; at = at->parent)
        for (const xmlNs *ns = at->nsDef; ns; ns = ns->next)
            if (xmlSearchNs(node->doc, node, ns->prefix) == ns &&
                !xmlStrEqual(ns->prefix, BAD_CAST out->lgt) &&
                !xmlStrEqual(ns->prefix, BAD_CAST out->cd))
                declare(out, (const char *)ns->prefix, (const char *)ns->href);
    for (xmlAttr *attribute = node->properties; attribute; attribute = attribute->next)
        if (!is_xsi(attribute))
            copy_node(out, (xmlNode *)attribute);
    buf_putc(out->buf, '>');
}

static void add_tag(const struct output *out, const char *slash, const char *name)
{
    buf_printf(out->buf, "<%s%s:%s>", slash, out->lgt, name);
}

static void add_value(const struct output *out, const char *prefix, const char *name,
                      const char *value)
{
    char *qualified = mem_format("%s:%s", prefix, name);
    text_element(out->buf, qualified, value);
    free(qualified);
}

static void mark_written(xmlNode *node)
{
    node->_private = node;
}

static bool is_left_over(const xmlNode *node)
{
    if (node->type == XML_TEXT_NODE)
        return !text_is_blank((const char *)node->content);
    return node->type == XML_ELEMENT_NODE && !node->_private;
}

static bool has_left_overs(const xmlNode *parent)
{
    const xmlNode *node = parent->children;
    while (node && !is_left_over(node))
        node = node->next;
    return node != NULL;
}

static void add_left_overs(const struct output *out, const xmlNode *parent)
{
    if (!has_left_overs(parent))
        return;
    add_tag(out, "", "OtherContent");
    for (xmlNode *node = parent->children; node; node = node->next)
        if (is_left_over(node))
            copy_node(out, node);
    add_tag(out, "/", "OtherContent");
}

static bool is_only_text(const xmlNode *element)
{
    for (const xmlAttr *attribute = element->properties; attribute; attribute = attribute->next)
        if (!is_xsi(attribute))
            return false;
    return !xmlFirstElementChild((xmlNode *)element);
}

static void add_open(const struct output *out, const char *name, xmlNode *element)
{
    open_like(out, name, element, element->parent);
    for (xmlNode *node = element->children; node; node = node->next)
        copy_node(out, node);
    add_tag(out, "/", name);
    mark_written(element);
}

/* An element with more than text gives its text here, and is left over to be copied whole too. */
static void add_text(const struct output *out, const char *prefix, const char *name,
                     xmlNode *element, enum form form)
{
    char *text = xml_text(element);
    if (is_only_text(element))
        mark_written(element);
    if (element->_private || !text_is_blank(text))
        add_value(out, prefix, name, form == EXACT ? text : text_trim(text));
    free(text);
}

static void add_part(const struct output *out, const xmlNode *body, const struct part *part)
{
    XML_EACH_CHILD (child, body) {
        if (!xml_is(child, part->name))
            continue;
        if (part->form == OPEN)
            add_open(out, part->name, child);
        else
            add_text(out, part->form == DIRECTION ? out->cd : out->lgt, part->name, child,
                     part->form);
        if (part->form != REPEATED)
            return;
    }
    if (part->form == DIRECTION)
        add_value(out, out->cd, part->name, event_direction_name(out->event->direction));
}

static void add_body(const struct output *out, const struct xml_fields *layout)
{
    xmlNode *content = layout->content;
    const struct event_type *type = event_type_find(xml_name(content));
    mark_written(content);
    bool is_wrapper = xml_is(content, "LogEventBody");
    bool has_company = content != layout->body && has_left_overs(layout->body);
    mark_written(layout->body);
    if (has_company || (!type && !is_wrapper)) {
        add_tag(out, "", "LogEventBody");
        add_tag(out, "", "OtherContent");
        copy_node(out, layout->body);
        add_tag(out, "/", "OtherContent");
        add_tag(out, "/", "LogEventBody");
        return;
    }
    if (is_wrapper)
        type = event_type_find(out->event->type);
    const char *name = type ? type->name : "LogEventBody";
    open_like(out, name, content, layout->root);
    for (size_t i = 0; i < COUNT_OF(body_parts); i++)
        add_part(out, content, &body_parts[i]);
    add_left_overs(out, content);
    add_tag(out, "/", name);
}

static void add_header(const struct output *out, xmlNode *const *fields)
{
    const struct timestamp *time = &out->event->time;
    char *written = xml_value(fields[FIELD_TIMESTAMP]);
    add_value(out, out->lgt, "LogEventTimestamp",
              time->is_standard && time->has_offset
                  ? written
                  : timestamp_format(time->instant, time->offset).text);
    free(written);
    for (int field = 0; field < FIELD_COUNT; field++) {
        bool is_derived = field == FIELD_TIMESTAMP || field == FIELD_TYPE;
        if (fields[field] && !is_derived)
            add_text(out, out->lgt, layout_field_names[field], fields[field], TRIMMED);
        else if (fields[field] && is_only_text(fields[field]))
            mark_written(fields[field]);
    }
    add_value(out, out->cd, "EventValuesCode", out->event->type);
}

bool soap_render_xml_event(const struct entry *entry, struct buf *buf, struct error *err)
{
    const struct record *record = &entry->record;
    if (record_is_jws(record))
        return soap_render_jws_event(entry, buf, err);
    if (record_is_own(record)) {
        buf_add(buf, record->bytes.data, record->bytes.len);
        return true;
    }
    xmlDoc *doc = reader_parse(record, NULL, err);
    if (!doc)
        return false;
    struct output out = {.buf = buf, .event = &entry->event};
    xmlNode *message = mem_check(xml_fields_message(doc)); /* the event was read from it */
    struct xml_fields layout = xml_fields_of(message, NULL);
    prepare_namespaces(&out, doc, record->unique);
    open_like(&out, "LogEventData", message, NULL);
    add_header(&out, layout.fields);
    XML_EACH_CHILD (child, layout.root)
        if (xml_fields_is_extension(child))
            add_open(&out, "LogEventExtension", child);
    if (layout.body)
        add_body(&out, &layout);
    add_left_overs(&out, layout.root);
    add_tag(&out, "/", "LogEventData");
    free(out.lgt);
    free(out.cd);
    xmlFreeDoc(doc);
    return true;
}
