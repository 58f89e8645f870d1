/* An XML element or a JSON value, so that a format with both forms needs only one reader. */
#ifndef EVENT_DECODE_NODE_H
#define EVENT_DECODE_NODE_H

#include "event/decode/body.h"

/* A zeroed struct is a node that is absent, which has no value and no children. */
struct node {
    const char *name; /* without a namespace prefix */
    const xmlNode *xml;
    json_t *json;
};

struct node node_of(const struct body *body);

/* Ignores case. A `*` at the start or the end of the pattern stands for any text. */
bool node_is(struct node node, const char *pattern);

/* The caller frees the array. Each item of a JSON array is a child with the array's name. */
struct node *node_children(struct node node, size_t *count);

struct node node_child(struct node node, const char *pattern);
struct node node_find(struct node node, const char *pattern); /* the first at any depth below */

/* All the values at or below the node, with single spaces, for the caller to free. NULL if none. */
char *node_words(struct node node);

/* Hands what the node holds back to the walk. */
void node_walk(const struct body *body, struct node node);

#endif
