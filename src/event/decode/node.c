#include "event/decode/node.h"

#include <string.h>

#include "util/text.h"

enum {
    NAME_BYTES_MAX = 200
};

static struct node json_node(const char *name, json_t *json)
{
    /* Every item of an array has its name, so a long one would be compared again and again. */
    if (strnlen(name, NAME_BYTES_MAX) == NAME_BYTES_MAX)
        name = "Value";
    const char *colon = strrchr(name, ':');
    return (struct node){.name = colon ? colon + 1 : name, .json = json};
}

struct node node_of(const struct body *body)
{
    if (body->xml)
        return (struct node){.name = xml_name(body->xml), .xml = body->xml};
    return json_node(body->name, body->json);
}

bool node_is(struct node node, const char *pattern)
{
    size_t last = strlen(pattern) - 1;
    if (*pattern == '*')
        return text_ends(node.name, pattern + 1);
    if (pattern[last] == '*')
        return node.name && strncasecmp(node.name, pattern, last) == 0;
    return text_same(node.name, pattern);
}

static void add_items(struct node **children, size_t *count, struct node node)
{
    if (!json_is_array(node.json))
        *MEM_PUSH(*children, *count) = node;
    for (size_t i = 0; i < json_array_size(node.json); i++)
        add_items(children, count, (struct node){node.name, NULL, json_array_get(node.json, i)});
}

/* A jCard (RFC 7095) is an array, but one value. */
static bool is_jcard(const json_t *json)
{
    return text_same(json_string_value(json_array_get(json, 0)), "vcard");
}

struct node *node_children(struct node node, size_t *count)
{
    struct node *children = NULL;
    *count = 0;
    XML_EACH_CHILD (child, node.xml)
        *MEM_PUSH(children, *count) = (struct node){.name = xml_name(child), .xml = child};
    if (json_is_array(node.json))
        add_items(&children, count, node);
    for (void *at = json_object_iter(node.json); at; at = json_object_iter_next(node.json, at)) {
        const char *key = json_object_iter_key(at);
        struct node child = json_node(key, json_object_iter_value(at));
        /* $id, $ref, @context and the like are the document's structure, as attributes are. */
        if (*key == '$' || (*key == '@' && strcmp(key, "@value") != 0))
            continue;
        if (is_jcard(child.json))
            *MEM_PUSH(children, *count) = child;
        else
            add_items(&children, count, child);
    }
    return children;
}

static struct node find(struct node node, const char *pattern, bool descend)
{
    struct node found = {0};
    size_t count;
    struct node *children = node_children(node, &count);
    for (size_t i = 0; i < count && !found.name; i++) {
        if (node_is(children[i], pattern))
            found = children[i];
        else if (descend)
            found = find(children[i], pattern, true);
    }
    free(children);
    return found;
}

struct node node_child(struct node node, const char *pattern)
{
    return find(node, pattern, false);
}

struct node node_find(struct node node, const char *pattern)
{
    return find(node, pattern, true);
}

static void add_text(struct buf *words, const char *text)
{
    for (size_t len; text && *(text += strspn(text, TEXT_SPACES)); text += len) {
        len = strcspn(text, TEXT_SPACES);
        if (words->len)
            buf_putc(words, ' ');
        buf_add(words, text, len);
    }
}

static char *own_text(struct node node)
{
    if (node.xml)
        return xml_text(node.xml);
    if (json_is_number(node.json))
        return mem_format("%.15g", json_number_value(node.json));
    if (json_is_boolean(node.json))
        return mem_copy(json_is_true(node.json) ? "true" : "false");
    return mem_copy(json_string_value(node.json));
}

static void add_words(struct buf *words, struct node node)
{
    char *text = own_text(node);
    add_text(words, text);
    free(text);
    size_t count;
    struct node *children = node_children(node, &count);
    for (size_t i = 0; i < count; i++)
        add_words(words, children[i]);
    free(children);
}

char *node_words(struct node node)
{
    struct buf words = {0};
    add_words(&words, node);
    return words.data;
}

void node_walk(const struct body *body, struct node node)
{
    if (!node.name)
        return;
    struct body holder = *body;
    holder.name = node.name;
    holder.xml = node.xml;
    holder.json = node.json;
    holder.scope.is_user_text = false;
    const char *text = json_string_value(node.json);
    if (text)
        body_walk_text(&holder, "", mime_span(text, strlen(text)));
    else
        body_walk_inside(&holder);
}
