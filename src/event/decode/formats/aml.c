/*
 * Advanced Mobile Location (ETSI TS 103 625): the text that a handset sends with an emergency call,
 * in version 1 and in Android's version 2, and the form that it posts over HTTPS.
 */
#include <ctype.h>
#include <string.h>

#include "event/decode/decoder.h"
#include "event/decode/facts.h"
#include "event/decode/position.h"
#include "util/encoding.h"
#include "util/text.h"

#define TEXT_START "A\"ML="

enum form {
    TEXT_1,
    TEXT_2,
    POSTED,
    FORM_COUNT
};

enum field {
    LATITUDE,
    LONGITUDE,
    RADIUS,
    CIRCLE,
    METHOD,
    FIRST_FACT
};

/* The two versions of the text give lt and lg different meanings. */
static const struct {
    const char *keys[FORM_COUNT];
    const char *label;
} fields[] = {
    [LATITUDE] = {{"lt", NULL, "location_latitude"}, NULL},
    [LONGITUDE] = {{"lg", NULL, "location_longitude"}, NULL},
    [RADIUS] = {{"rd", NULL, "location_accuracy"}, NULL},
    [CIRCLE] = {{NULL, "lo", NULL}, NULL},
    [METHOD] = {{"pm", "ls", "location_source"}, NULL},
    [FIRST_FACT] = {{NULL, NULL, "device_number"}, "Handset's number"},
    {{NULL, "en", "emergency_number"}, "Number dialled"},
    {{"ei", "ei", "device_imei"}, "IMEI"},
    {{"si", NULL, "device_imsi"}, "IMSI"},
    {{NULL, NULL, "device_model"}, "Device model"},
    {{"lc", "lc", "location_confidence"}, "Confidence"},
    {{NULL, NULL, "location_certainty"}, "Confidence"},
    {{NULL, NULL, "location_floor"}, "Floor"},
    {{"top", NULL, NULL}, "Time of position (UTC)"},
};

static char *unescape(struct span text)
{
    struct buf out = {0};
    for (const char *at = text.at; at < text.end; at++) {
        char byte = *at;
        if (byte == '+') {
            byte = ' ';
        } else if (byte == '%' && text.end - at > 2 && isxdigit((unsigned char)at[1]) &&
                   isxdigit((unsigned char)at[2])) {
            encoding_from_hex(&byte, 1, at + 1);
            at += 2;
        }
        buf_putc(&out, (char)((unsigned char)byte < ' ' ? ' ' : byte));
    }
    char *value = buf_take(&out);
    text_scrub(value);
    return text_trim(value);
}

/* The first value of each key counts. A blank one is NULL. */
static void read_pairs(struct span text, enum form form, char **values)
{
    while (text.at < text.end) {
        const char *end = memchr(text.at, form == POSTED ? '&' : ';', mime_len(text));
        struct span pair = mime_trim((struct span){text.at, end ? end : text.end});
        text.at = end ? end + 1 : text.end;
        for (size_t i = 0; i < COUNT_OF(fields); i++) {
            const char *key = fields[i].keys[form];
            size_t len = key ? strlen(key) : 0;
            if (!key || values[i] || mime_len(pair) <= len + 1 || !mime_starts(pair, key) ||
                pair.at[len] != '=')
                continue;
            struct span value = mime_trim((struct span){pair.at + len + 1, pair.end});
            values[i] = form == POSTED ? unescape(value) : mem_copy_n(value.at, mime_len(value));
        }
    }
}

/* "LATITUDE,LONGITUDE,RADIUS" */
static void split_circle(char **values)
{
    char *rest = values[CIRCLE];
    for (size_t i = LATITUDE; rest && i <= RADIUS; i++)
        values[i] = text_trim(mem_copy(strsep(&rest, ",")));
}

static const char *method_name(const char *method)
{
    static const char *const names[][2] = {
        {"G", "satellite"}, {"gps", "satellite"},     {"W", "Wi-Fi"}, {"wifi", "Wi-Fi"},
        {"C", "cell"},      {"F", "several sources"}, {"U", NULL},    {"unknown", NULL}};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (text_same(method, names[i][0]))
            return names[i][1];
    return method;
}

static void add_values(const struct body *body, char **values)
{
    static const char *const labels[] = {"Positioning method", "Handset's number", NULL};
    static const char *const no_labels[] = {NULL};
    bool has_position =
        !text_same(values[METHOD], "N") &&
        position_add_text(body, "AML", values[LATITUDE], values[LONGITUDE], values[RADIUS]);
    if (has_position)
        facts_take(body->event, "Positioning method", mem_copy(method_name(values[METHOD])));
    for (size_t i = FIRST_FACT; i < COUNT_OF(fields); i++)
        facts_take(body->event, fields[i].label, mem_copy(values[i]));
    facts_headline(body->event, HEADLINE_MAIN,
                   has_position ? "The handset gave its position (AML)"
                                : "The handset gave no position (AML)",
                   has_position ? labels : no_labels);
}

static bool is_aml_text(const struct body *body)
{
    struct span text = mime_trim(body->text);
    if (mime_starts(text, TEXT_START))
        return true;
    const char *at = text.at;
    while (at < text.end && (islower((unsigned char)*at) || *at == '_'))
        at++;
    if (at == text.at || at == text.end || *at != '=')
        return false;
    return mime_starts(text, "location_latitude=") || mime_contains(text, "&location_latitude=");
}

static bool is_aml_json(const struct body *body)
{
    return json_object_get(body->json, "location_latitude");
}

static void read_text(const struct body *body, char **values)
{
    struct span text = mime_trim(body->text);
    enum form form = POSTED;
    if (mime_starts(text, TEXT_START "1;"))
        form = TEXT_1;
    else if (mime_starts(text, TEXT_START "2;"))
        form = TEXT_2;
    else if (mime_starts(text, TEXT_START))
        strlist_note(&body->event->notes, "only versions 1 and 2 of an AML text are read");
    /* The end of a chunk may divide a number. */
    while (body->scope.is_chunk && text.end > text.at && !strchr(";&", text.end[-1]))
        text.end--;
    read_pairs(text, form, values);
    split_circle(values);
}

static bool read_aml(struct body *body)
{
    char *values[COUNT_OF(fields)] = {0};
    bool has_values = false;
    if (!body->json)
        read_text(body, values);
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        if (body->json && fields[i].keys[POSTED])
            values[i] = node_words(node_child(node_of(body), fields[i].keys[POSTED]));
        has_values |= values[i] != NULL;
    }
    if (has_values)
        add_values(body, values);
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        free(values[i]);
    return false; /* so a message keeps its words */
}

const struct decoder aml_decoder = {
    .is_text = is_aml_text, .is_json = is_aml_json, .sees_words = true, .read = read_aml};
