/* Turns the values of a document into an event's facts and headline, by a table of rules. */
#ifndef EVENT_DECODE_FACTS_H
#define EVENT_DECODE_FACTS_H

#include "event/decode/node.h"

/* A table of these ends with a zeroed row. The first row that matches a node takes all of it. */
struct fact_rule {
    const char *pattern; /* as for node_is */
    const char *label;   /* with no `read` and no label, the node is left out */
    /* If NULL, the node's words are the fact. */
    void (*read)(const struct body *body, struct node node, const char *label);
};

/* Applies the rules below the node. Values that no rule takes are left out. */
void facts_read_only(const struct body *body, struct node node, const struct fact_rule *rules);

/* The same, but such a value goes back to the walk if it is a document. Use it once on a node. */
void facts_read(const struct body *body, struct node node, const struct fact_rule *rules);

/* The same, and each other value is a fact too, labelled by its name. */
void facts_read_all(const struct body *body, struct node node, const struct fact_rule *rules);

/* Adds a fact that the event lacks, and frees the value. A long one becomes several facts. */
void facts_take(struct event *event, const char *label, char *value);

/* For a rule's `read`: a telephone number or URI, a true or false value, and nested content. */
void facts_read_number(const struct body *body, struct node node, const char *label);
void facts_read_flag(const struct body *body, struct node node, const char *label);
void facts_read_nested(const struct body *body, struct node node, const char *label);

/* The value of the first fact with that label, or NULL. */
const char *facts_find(const struct event *event, const char *label);

/* Offers the headline "TITLE: VALUE, VALUE" from the facts with these labels, which end in NULL. */
void facts_headline(struct event *event, enum headline_rank rank, const char *title,
                    const char *const *labels);

#endif
