#include "event/decode/numbers.h"

#include <ctype.h>
#include <string.h>

#include "sip/message.h"
#include "util/text.h"

#define DIGITS "0123456789"

enum {
    NUMBERS_MAX = 64, /* in one event */
    DIGITS_MIN = 7,
    DIGITS_NATIONAL = 10,
    DIGITS_MAX = 16,
    GAP_MAX = 3,
};

/* The end of groups of digits. A space after a complete number starts the next one. */
static const char *run_end(const char *at, size_t *digits)
{
    for (*digits = 0;;) {
        size_t len = strspn(at, DIGITS);
        *digits += len;
        at += len;
        size_t gap = strspn(at, " -.()");
        bool is_complete = *digits >= DIGITS_NATIONAL && len >= 4;
        if (!gap || gap > GAP_MAX || !isdigit((unsigned char)at[gap]) ||
            (*at == ' ' && is_complete))
            return at;
        at += gap;
    }
}

/* Points mark a coordinate or an IP address, except as in "202.555.0100". */
static bool is_number(struct span run)
{
    bool is_date = strspn(run.at, DIGITS) == 4 && run.at[4] == '-' &&
                   strspn(run.at + 5, DIGITS) == 2 && run.at[7] == '-';
    if (is_date || *run.end == ':' || (isalpha((unsigned char)*run.end) && *run.end != 'x'))
        return false;
    return !mime_contains(run, ".") ||
           (mime_len(run) > 9 && run.end[-5] == '.' && run.end[-9] == '.');
}

static void add_number(struct event *event, struct span run)
{
    char *number = mem_copy_n(run.at, mime_len(run));
    bool is_new = !strlist_has(&event->numbers, number);
    if (is_new && event->numbers.count < NUMBERS_MAX)
        strlist_add(&event->numbers, number);
    else if (is_new)
        strlist_note(&event->notes, "numbers in the content after the first %d may not be found",
                     NUMBERS_MAX);
    free(number);
}

static void scan(struct event *event, const char *text)
{
    for (const char *at = text; *(at += strcspn(at, DIGITS));) {
        size_t digits;
        struct span run = {at, run_end(at, &digits)};
        bool starts_word = at == text || !isalpha((unsigned char)at[-1]);
        if (starts_word && digits >= DIGITS_MIN && digits <= DIGITS_MAX && is_number(run))
            add_number(event, run);
        at = run.end;
    }
}

void numbers_add_text(struct event *event, struct span text)
{
    char *copy = mem_copy_n(text.at, mime_len(text));
    scan(event, copy);
    free(copy);
}

static bool may_hold_numbers(const char *name)
{
    static const char *const endings[] = {
        "Sdp",       "QualityStats",  "clientAssignedIdentifier", "pos",
        "posList",   "derefUri",      "SignatureValue",           "Certificate",
        "Timestamp", "schemaLocation"};
    for (size_t i = 0; i < COUNT_OF(endings); i++)
        if (text_ends(name, endings[i]))
            return false;
    return !event_is_query_id(name);
}

static void add_value(struct event *event, const char *value)
{
    if (!value)
        return;
    struct span text = mime_trim(mime_span(value, strlen(value)));
    if (!mime_looks_like_xml(text) && !mime_starts(text, "{\"") && !mime_starts(text, "MSRP ") &&
        !mime_starts(text, "v=0") && sip_kind_of_span(text) == SIP_NONE)
        scan(event, value);
}

static void add_text_nodes(struct event *event, const xmlNode *first)
{
    for (const xmlNode *at = first; at; at = at->next)
        if (at->type == XML_TEXT_NODE || at->type == XML_CDATA_SECTION_NODE)
            add_value(event, (const char *)at->content);
}

void numbers_add_xml(struct event *event, const xmlNode *top)
{
    for (const xmlNode *at = top; at; at = xml_next(top, at, true)) {
        for (const xmlAttr *attribute = at->properties; attribute; attribute = attribute->next)
            if (may_hold_numbers((const char *)attribute->name))
                add_text_nodes(event, attribute->children);
        if (may_hold_numbers(xml_name(at)))
            add_text_nodes(event, at->children);
    }
}

static void add_json(struct event *event, json_t *value)
{
    char *integer =
        json_is_integer(value) ? mem_format("%lld", (long long)json_integer_value(value)) : NULL;
    add_value(event, integer ? integer : json_string_value(value));
    free(integer);
    for (size_t i = 0; i < json_array_size(value); i++)
        add_json(event, json_array_get(value, i));
    for (void *at = json_object_iter(value); at; at = json_object_iter_next(value, at))
        numbers_add_json(event, json_object_iter_key(at), json_object_iter_value(at));
}

void numbers_add_json(struct event *event, const char *name, json_t *value)
{
    if (may_hold_numbers(name))
        add_json(event, value);
}
