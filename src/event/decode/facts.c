#include "event/decode/facts.h"

#include <ctype.h>
#include <string.h>

#include "util/text.h"

enum {
    PIECE_BYTES_MAX = 1000, /* event_add_fact would cut a longer value */
    LABEL_BYTES_MAX = 60,
};

/* What becomes of the values that no rule takes. */
enum others {
    OTHERS_LEFT_OUT,
    OTHERS_WALKED,
    OTHERS_KEPT
};

static bool has_fact(const struct event *event, const char *label, const char *value)
{
    for (size_t i = 0; i < event->fact_count; i++)
        if (strcmp(event->facts[i].value, value) == 0 && strcmp(event->facts[i].name, label) == 0)
            return true;
    return false;
}

/* It ends at a space if it can, so that no word is divided. */
static size_t piece_length(const char *text)
{
    size_t len = text_utf8_span(text, strnlen(text, PIECE_BYTES_MAX));
    const char *space = text[len] ? memrchr(text, ' ', len) : NULL;
    return space ? (size_t)(space - text) + 1 : len;
}

void facts_take(struct event *event, const char *label, char *value)
{
    size_t len;
    for (const char *at = value; at && (len = piece_length(at)); at += len) {
        char *piece = text_trim(mem_copy_n(at, len));
        if (!has_fact(event, label, piece))
            event_add_fact(event, label, piece);
        free(piece);
    }
    free(value);
}

void facts_read_number(const struct body *body, struct node node, const char *label)
{
    char *uri = node_words(node);
    facts_take(body->event, label, mem_copy(text_starts(uri, "tel:") ? uri + 4 : uri));
    free(uri);
}

void facts_read_flag(const struct body *body, struct node node, const char *label)
{
    char *value = node_words(node);
    bool is_true = text_same(value, "true") || text_same(value, "1");
    bool is_false = text_same(value, "false") || text_same(value, "0");
    facts_take(body->event, label, mem_copy(is_true ? "yes" : is_false ? "no" : value));
    free(value);
}

void facts_read_nested(const struct body *body, struct node node, const char *label)
{
    (void)label;
    node_walk(body, node);
}

/* "Class of service" from "ClassOfService". Capitals that follow each other stay. */
static char *label_of_name(const char *name)
{
    struct buf label = {0};
    size_t len = text_utf8_span(name, strnlen(name, LABEL_BYTES_MAX));
    for (size_t i = 0; i < len; i++) {
        int byte = (unsigned char)name[i];
        bool starts_word = i && isupper(byte) && islower((unsigned char)name[i + 1]);
        if (starts_word || (i && isupper(byte) && islower((unsigned char)name[i - 1])))
            buf_putc(&label, ' ');
        byte = starts_word ? tolower(byte) : i ? byte : toupper(byte);
        buf_putc(&label, (char)(byte == '_' ? ' ' : byte));
    }
    return buf_take(&label);
}

/* A value such as "<5 litres" is not. */
static bool is_document(const char *words)
{
    return mime_looks_like_xml(mime_span(words, strlen(words))) || text_starts(words, "{\"") ||
           text_starts(words, "{ \"");
}

static void read_other(const struct body *body, struct node value, enum others others)
{
    char *words = node_words(value);
    if (words && is_document(words)) {
        node_walk(body, value);
    } else if (words && others == OTHERS_KEPT) {
        char *label = label_of_name(value.name);
        facts_take(body->event, label, mem_copy(words));
        free(label);
    }
    free(words);
}

static bool apply_rule(const struct body *body, struct node node, const struct fact_rule *rule)
{
    while (rule->pattern && !node_is(node, rule->pattern))
        rule++;
    if (rule->read)
        rule->read(body, node, rule->label);
    else if (rule->label)
        facts_take(body->event, rule->label, node_words(node));
    return rule->pattern;
}

static void read_below(const struct body *body, struct node node, const struct fact_rule *rules,
                       enum others others)
{
    size_t count;
    struct node *children = node_children(node, &count);
    for (size_t i = 0; i < count; i++)
        if (!apply_rule(body, children[i], rules))
            read_below(body, children[i], rules, others);
    free(children);
    if (!count && others != OTHERS_LEFT_OUT)
        read_other(body, node, others);
}

void facts_read_only(const struct body *body, struct node node, const struct fact_rule *rules)
{
    read_below(body, node, rules, OTHERS_LEFT_OUT);
}

void facts_read(const struct body *body, struct node node, const struct fact_rule *rules)
{
    read_below(body, node, rules, OTHERS_WALKED);
}

void facts_read_all(const struct body *body, struct node node, const struct fact_rule *rules)
{
    read_below(body, node, rules, OTHERS_KEPT);
}

const char *facts_find(const struct event *event, const char *label)
{
    for (size_t i = 0; i < event->fact_count; i++)
        if (strcmp(event->facts[i].name, label) == 0)
            return event->facts[i].value;
    return NULL;
}

void facts_headline(struct event *event, enum headline_rank rank, const char *title,
                    const char *const *labels)
{
    struct buf headline = {0};
    buf_puts(&headline, title);
    const char *before = ": ";
    for (; *labels; labels++) {
        char *value = text_clip(facts_find(event, *labels));
        if (value) {
            buf_printf(&headline, "%s%s", before, value);
            before = ", ";
        }
        free(value);
    }
    /* A title alone is worth less than anything that another part of the event says. */
    if (*before == ',' || rank == HEADLINE_MAIN)
        event_offer_headline(event, rank, headline.data);
    buf_free(&headline);
}
