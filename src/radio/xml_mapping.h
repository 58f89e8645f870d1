/*
 * Maps XML to a message's fields by a table of rules. Elements match by local name, in any order.
 */
#ifndef RADIO_XML_MAPPING_H
#define RADIO_XML_MAPPING_H

#include "radio/message.h"

enum xml_mapping_form {
    FORM_NONE,     /* it produces no field of its own */
    FORM_INNER,    /* its text is read by an ancestor rule's `read` */
    FORM_PRESENCE, /* a boolean that is true if the element is present */
    FORM_TEXT,     /* of at most `max` characters, unless that is 0 */
    FORM_NUMBER,   /* from 0 to `max` */
    FORM_SHORT,    /* an xsd:short */
    FORM_BOOLEAN,
    FORM_HEX,    /* of exactly `max` bytes, unless that is 0 */
    FORM_CHOICE, /* one of `choices` */
};

enum {
    RULE_REQUIRED = 1,   /* its absence gets a note */
    RULE_ESSENTIAL = 2,  /* the message is refused if it is invalid, or required and missing */
    RULE_REPEATS = 4,    /* its fields are numbered from 1 */
    RULE_UNOFFICIAL = 8, /* the schema does not have it here, but senders do */
    RULE_PROTECTED = 16, /* it may be encrypted, and may hold the text of its first child itself */
};

/* A table ends with a rule that has no name, and has fewer than RULES_MAX. */
struct xml_mapping_rule {
    const char *name;  /* an attribute's starts with @ */
    const char *field; /* appended to the parent's; NULL for `name` capitalised */
    enum xml_mapping_form form;
    unsigned flags;
    uint64_t max;
    const char *choices;       /* separated by spaces */
    const char *default_value; /* the value when it is empty or absent */
    const char *ns; /* the namespace; NULL for that of the rule before, or of the parent */
    const struct xml_mapping_rule *children;
    void (*read)(struct radio_message *message, const xmlNode *element, const char *field);
};

enum {
    RULES_MAX = 16
};

/* The rule for an element, or NULL. */
const struct xml_mapping_rule *xml_mapping_find(const struct xml_mapping_rule *rules,
                                                const xmlNode *element);

/* Reads the element that `rule` is for. Its fields have no prefix. */
MUST_CHECK bool xml_mapping_read(const struct xml_mapping_rule *rule, const xmlNode *element,
                                 struct radio_message *message, struct error *err);

/* Whether the element says that its content is encrypted. */
bool xml_mapping_is_encrypted(const xmlNode *element);

#endif
