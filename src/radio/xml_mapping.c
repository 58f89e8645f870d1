#include "radio/xml_mapping.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "util/text.h"

struct mapping_parser {
    struct radio_message *message;
    struct strlist *notes;
    struct error *err;
};

static const char *bare_name(const struct xml_mapping_rule *rule)
{
    return rule->name + (rule->name[0] == '@');
}

static char *field_name(const struct xml_mapping_rule *rule, const char *prefix, size_t number)
{
    struct buf name = {0};
    buf_puts(&name, prefix);
    if (rule->field)
        buf_puts(&name, rule->field);
    else
        buf_printf(&name, "%c%s", toupper((unsigned char)*bare_name(rule)), bare_name(rule) + 1);
    if (rule->flags & RULE_REPEATS)
        buf_printf(&name, "%zu", number);
    return buf_take(&name);
}

static char *as_number(const char *text, uint64_t max, uint64_t max_below_zero)
{
    bool is_negative = *text == '-';
    uint64_t number;
    if (!text_to_number(text + (is_negative || *text == '+'), is_negative ? max_below_zero : max,
                        &number))
        return NULL;
    return mem_format("%s%" PRIu64, is_negative && number ? "-" : "", number);
}

static char *as_boolean(const char *text)
{
    if (text_same(text, "true") || text_same(text, "1"))
        return mem_copy("true");
    return text_same(text, "false") || text_same(text, "0") ? mem_copy("false") : NULL;
}

static char *as_hex(const char *text, uint64_t bytes)
{
    size_t len = strlen(text);
    if (strspn(text, "0123456789abcdefABCDEF") != len || len % 2 || (bytes && len != 2 * bytes))
        return NULL;
    char *hex = mem_copy(text);
    for (char *at = hex; *at; at++)
        *at = (char)toupper((unsigned char)*at);
    return hex;
}

static char *as_choice(const char *text, const char *choices)
{
    size_t len = strlen(text);
    for (const char *at = choices; *at; at += strspn(at, " ")) {
        size_t word = strcspn(at, " ");
        if (word == len && text_starts(at, text))
            return mem_copy_n(at, len);
        at += word;
    }
    return NULL;
}

/* Returns the value in normal form, or NULL. Sets `wanted` to describe a valid value. */
static char *normalize_value(const struct xml_mapping_rule *rule, const char *text,
                             struct error *wanted)
{
    switch (rule->form) {
    case FORM_NUMBER:
        error_set(wanted, "a whole number from 0 to %" PRIu64, rule->max);
        return as_number(text, rule->max, 0);
    case FORM_SHORT:
        error_set(wanted, "a whole number from %d to %d", INT16_MIN, INT16_MAX);
        return as_number(text, INT16_MAX, INT16_MAX + 1);
    case FORM_BOOLEAN:
    case FORM_PRESENCE:
        error_set(wanted, "true or false");
        return as_boolean(text);
    case FORM_HEX:
        error_set(wanted, "%s of hex digits", rule->max ? "the right number" : "an even number");
        return as_hex(text, rule->max);
    case FORM_CHOICE:
        error_set(wanted, "one of: %s", rule->choices);
        return as_choice(text, rule->choices);
    default:
        return mem_copy(text);
    }
}

/* Turns the error into a note and returns true, unless the value is essential. */
static bool report_fault(struct mapping_parser *parser, bool is_essential)
{
    if (!is_essential)
        strlist_note(parser->notes, "%s", parser->err->text);
    return !is_essential;
}

static bool read_absence(struct mapping_parser *parser, const struct xml_mapping_rule *rule,
                         const char *field, const xmlNode *parent)
{
    if (rule->default_value) {
        radio_message_set(parser->message, field, "", rule->default_value);
        strlist_add(&parser->message->defaults, field);
    }
    if (!(rule->flags & RULE_REQUIRED))
        return true;
    error_set(parser->err, "%.80s has no %s", xml_name(parent), bare_name(rule));
    return report_fault(parser, rule->flags & RULE_ESSENTIAL);
}

/* Takes ownership of `text`, which is NULL if the value is absent. */
static bool read_value(struct mapping_parser *parser, const struct xml_mapping_rule *rule,
                       const char *field, const xmlNode *parent, char *text)
{
    if (!text)
        return read_absence(parser, rule, field, parent);
    const char *name = bare_name(rule);
    struct error wanted;
    char *value = normalize_value(rule, text, &wanted);
    bool ok = true;
    if (!value) {
        error_set(parser->err, "%s is \"%.60s\", which is not %s", name, text, wanted.text);
        ok = report_fault(parser, rule->flags & RULE_ESSENTIAL);
    } else {
        radio_message_set(parser->message, field, "", value);
        if (rule->form == FORM_CHOICE && strcmp(value, text) != 0)
            strlist_note(parser->notes, "%s is \"%s\"; it is read as %s", name, text, value);
        if (rule->form == FORM_PRESENCE && strcmp(value, "true") != 0)
            strlist_note(parser->notes, "%s is false, which the schema does not allow", name);
        if (rule->form == FORM_TEXT && rule->max && text_count_characters(text) > rule->max)
            strlist_note(parser->notes, "%s has more than %" PRIu64 " characters", name, rule->max);
    }
    free(value);
    free(text);
    return ok;
}

const struct xml_mapping_rule *xml_mapping_find(const struct xml_mapping_rule *rules,
                                                const xmlNode *element)
{
    for (const struct xml_mapping_rule *rule = rules; rule && rule->name; rule++)
        if (xml_is(element, rule->name))
            return rule;
    return NULL;
}

bool xml_mapping_is_encrypted(const xmlNode *element)
{
    char *type = xml_attribute(element, "type");
    bool is_encrypted = text_same(type, "Encrypted") || xml_child(element, "EncryptedData");
    free(type);
    return is_encrypted;
}

static bool read_element(struct mapping_parser *parser, const struct xml_mapping_rule *rule,
                         const xmlNode *element, const char *field, const char *ns);

static const char *namespace_of(const struct xml_mapping_rule *rules,
                                const struct xml_mapping_rule *rule, const char *outer)
{
    while (rule > rules && !rule->ns)
        rule--;
    return rule->ns ? rule->ns : outer;
}

/* The children of one element, as far as they have been read. */
struct siblings {
    const struct xml_mapping_rule *rules;
    const char *prefix;
    const char *ns;
    size_t counts[RULES_MAX];
    const struct xml_mapping_rule *furthest;
};

static bool read_child(struct mapping_parser *parser, struct siblings *siblings,
                       const xmlNode *child)
{
    const char *parent = xml_name(child->parent);
    const struct xml_mapping_rule *rule = xml_mapping_find(siblings->rules, child);
    if (!rule) {
        strlist_note(parser->notes, "%.80s in %s is not known; it is kept in the text",
                     xml_name(child), parent);
        return true;
    }
    size_t number = ++siblings->counts[rule - siblings->rules];
    if (number > 1 && !(rule->flags & RULE_REPEATS)) {
        error_set(parser->err, "%s is given more than once in %s%s", rule->name, parent,
                  rule->flags & RULE_ESSENTIAL ? "" : "; the first is used");
        return report_fault(parser, rule->flags & RULE_ESSENTIAL);
    }
    if (rule->flags & RULE_UNOFFICIAL)
        strlist_note(parser->notes, "%s in %s is not in the schema; it is read", rule->name,
                     parent);
    else if (siblings->furthest && rule < siblings->furthest)
        strlist_note(parser->notes, "%s comes after %s, which is not the schema's order",
                     rule->name, siblings->furthest->name);
    else
        siblings->furthest = rule;
    char *field = field_name(rule, siblings->prefix, number);
    bool ok =
        read_element(parser, rule, child, field, namespace_of(siblings->rules, rule, siblings->ns));
    free(field);
    return ok;
}

static bool read_children(struct mapping_parser *parser, const xmlNode *element,
                          struct siblings *siblings)
{
    bool ok = true;
    const struct xml_mapping_rule *rules = siblings->rules;
    for (const struct xml_mapping_rule *rule = rules; ok && rule && rule->name; rule++) {
        if (rule->name[0] != '@')
            continue;
        char *field = field_name(rule, siblings->prefix, 0);
        ok = read_value(parser, rule, field, element, xml_attribute(element, bare_name(rule)));
        free(field);
    }
    XML_EACH_CHILD (child, element)
        ok = ok && read_child(parser, siblings, child);
    for (const struct xml_mapping_rule *rule = rules; ok && rule && rule->name; rule++) {
        if (rule->name[0] == '@' || siblings->counts[rule - rules])
            continue;
        char *field = field_name(rule, siblings->prefix, 0);
        ok = read_absence(parser, rule, field, element);
        free(field);
    }
    return ok;
}

static bool read_content(struct mapping_parser *parser, const struct xml_mapping_rule *rule,
                         const xmlNode *element, const char *field)
{
    if (rule->read)
        rule->read(parser->message, element, field);
    if (rule->form == FORM_NONE || rule->form == FORM_INNER)
        return true;
    char *text = xml_own_value(element);
    if (!text && rule->form == FORM_PRESENCE)
        text = mem_copy("true");
    return read_value(parser, rule, field, element->parent, text);
}

static bool read_element(struct mapping_parser *parser, const struct xml_mapping_rule *rule,
                         const xmlNode *element, const char *field, const char *ns)
{
    if (!(rule->flags & RULE_UNOFFICIAL) && strcmp(xml_namespace(element), ns) != 0)
        strlist_note(parser->notes, "%s is not in the namespace %s", rule->name, ns);
    if (rule->flags & RULE_PROTECTED && xml_mapping_is_encrypted(element)) {
        radio_message_set(parser->message, field, "Encrypted", "true");
        strlist_note(parser->notes, "%s is encrypted; it is kept in the text", rule->name);
        return true;
    }
    char *text = rule->form == FORM_NONE && !rule->read ? xml_own_value(element) : NULL;
    bool has_text = text != NULL;
    free(text);
    if (has_text && rule->flags & RULE_PROTECTED && !xml_child(element, rule->children->name)) {
        strlist_note(parser->notes, "%s holds its value with no %s", rule->name,
                     rule->children->name);
        return read_content(parser, rule->children, element, field);
    }
    if (has_text)
        strlist_note(parser->notes, "%s holds loose text, which is not read", rule->name);
    struct siblings siblings = {.rules = rule->children, .prefix = field, .ns = ns};
    return read_content(parser, rule, element, field) && read_children(parser, element, &siblings);
}

bool xml_mapping_read(const struct xml_mapping_rule *rule, const xmlNode *element,
                      struct radio_message *message, struct error *err)
{
    struct mapping_parser parser = {message, &message->notes, err};
    message->name = rule->name;
    return read_element(&parser, rule, element, "", rule->ns);
}
