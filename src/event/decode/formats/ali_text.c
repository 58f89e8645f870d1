/*
 * The text of an answer from an ALI database. STX and ETX frame it, but no standard fixes its
 * layout, so a value is known by its label or its form, and not by its column.
 */
#include <ctype.h>
#include <stddef.h>
#include <string.h>

#include "event/decode/civic.h"
#include "event/decode/decoder.h"
#include "event/decode/facts.h"
#include "event/decode/formats/ali_position.h"
#include "util/text.h"

#define STX "\x02"
#define ETX "\x03"

enum {
    ANSWER_BYTES_MAX = 4096,
    FIRST_LINES_BYTES = 80, /* where the class of service marks a text as an ALI answer */
    CLASS_LENGTH = 4,
    ROOM_COLUMNS = 20,
};

static const struct service_class {
    const char *code, *meaning;
    bool is_wireless; /* its address is that of the cell site */
} classes[] = {
    {"WPH2", "wireless Phase 2", true},
    {"WPH1", "wireless Phase 1, located by its cell site", true},
    {"WRLS", "wireless", true},
    {"MOBL", "wireless", true},
    {"WCVC", "wireless, with a civic address", false},
    {"WDL1", "wireless, with a dispatchable address", false},
    {"WDL2", "wireless, with a dispatchable address", false},
    {"RESD", "residence", false},
    {"BUSN", "business", false},
    {"PBXR", "residence PBX", false},
    {"PBXB", "business PBX", false},
    {"CNTX", "Centrex", false},
    {"COIN", "payphone", false},
    {"PAY$", "payphone", false},
    {"VOIP", "VoIP", false},
    {"VRES", "VoIP residence", false},
    {"VBUS", "VoIP business", false},
    {"VNOM", "nomadic VoIP", false},
    {"VMBL", "mobile VoIP", true},
    {"TLMA", "telematics", true},
    {"TELM", "telematics", true},
};

static const struct service_class *find_class(struct span text)
{
    for (const char *at = text.at; text.end - at >= CLASS_LENGTH; at++) {
        if (!isupper((unsigned char)*at) || (at > text.at && isalpha((unsigned char)at[-1])) ||
            (text.end - at > CLASS_LENGTH && isalpha((unsigned char)at[CLASS_LENGTH])))
            continue;
        for (size_t i = 0; i < COUNT_OF(classes); i++)
            if (strncasecmp(at, classes[i].code, CLASS_LENGTH) == 0)
                return &classes[i];
    }
    return NULL;
}

/* The length of the North American number at `text`, such as "(202) 555-0117", or 0. */
static size_t number_length(const char *text)
{
    static const size_t groups[] = {3, 3, 4};
    const char *at = text + (*text == '(');
    for (size_t i = 0; i < COUNT_OF(groups); i++) {
        at += i == 1 && *at == ')';
        at += i && *at && strchr(" -.", *at);
        for (size_t j = 0; j < groups[i]; j++)
            if (!isdigit((unsigned char)*at++))
                return 0;
    }
    return isdigit((unsigned char)*at) ? 0 : (size_t)(at - text);
}

static const char *first_number(const char *text)
{
    for (const char *at = text; *at; at++)
        if ((at == text || *at == '(' || !strchr("0123456789.+-", at[-1])) && number_length(at))
            return at;
    return NULL;
}

static void add_numbers(struct event *event, const char *text)
{
    static const char *const labels[][2] = {
        {"CALLBK", "Callback"},  {"CALLBACK", "Callback"}, {"CBN", "Callback"},
        {"CB", "Callback"},      {"MDN", "Callback"},      {"ALT#", "Callback"},
        {"CPN", "Callback"},     {"P#", "Pilot number"},   {"MTN", "Pilot number"},
        {"ESRK", "Routing key"}, {"ESRD", "Routing key"},  {"ESQK", "Routing key"},
        {"PANI", "Routing key"},
    };
    const char *first = first_number(text);
    for (size_t i = 0; i < COUNT_OF(labels); i++) {
        const char *at = ali_position_after_label(text, text, labels[i][0]);
        if (at && number_length(at))
            facts_take(event, labels[i][1], mem_copy_n(at, number_length(at)));
        first = first == at ? NULL : first;
    }
    if (first)
        facts_take(event, "Calling number", mem_copy_n(first, number_length(first)));
    const char *zone = ali_position_after_label(text, text, "ESN");
    if (zone)
        facts_take(event, "ESN", mem_copy_n(zone, strspn(zone, "0123456789")));
}

static struct span take_line(const char **at)
{
    struct span line = mime_span(*at, strcspn(*at, "\r\n"));
    *at = line.end + (*line.end == '\r');
    *at += **at == '\n';
    return line;
}

/* Adds the text with single spaces. */
static void add_part(struct buf *out, const char *before, struct span text)
{
    text = mime_trim(text);
    if (out->len && mime_len(text))
        buf_puts(out, before);
    for (const char *at = text.at; at < text.end; at++)
        if (*at != ' ' || at[1] != ' ')
            buf_putc(out, *at);
}

/* Frees the line. */
static void add_address(const struct body *body, char *line, bool is_wireless)
{
    if (is_wireless || body->scope.locations == LOCATIONS_NONE)
        facts_take(body->event, is_wireless ? "Cell site" : "Address", line);
    else
        civic_add_line(body->event, line);
}

/*
 * Without labels, only the common layout whose house number shares a line with "P#" shows which
 * line is what. The name is on the line before. The street has the next two lines, and may wrap
 * within a word. The line after those starts with the room or flat, and the next has the state and
 * the town.
 */
static void add_name_and_address(const struct body *body, const char *text, bool is_wireless)
{
    struct span name = mime_span(text, 0);
    struct span line = take_line(&text);
    while (*text && !mime_contains(line, " P#")) {
        name = line;
        line = take_line(&text);
    }
    struct span house = {line.at, memmem(line.at, mime_len(line), " P#", 3)};
    if (!house.end || mime_len(mime_trim(house)) > 10 || find_class(house))
        return;
    struct buf words = {0};
    add_part(&words, "", name);
    facts_take(body->event, is_wireless ? "Carrier" : "Subscriber", buf_take(&words));
    add_part(&words, "", house);
    struct span street = take_line(&text);
    add_part(&words, " ", street);
    struct span rest = take_line(&text);
    struct span room = take_line(&text);
    struct span town = take_line(&text);
    if (mime_len(town) > 3 && isupper((unsigned char)town.at[0]) &&
        isupper((unsigned char)town.at[1]) && town.at[2] == ' ') {
        bool wraps = mime_len(street) && street.end[-1] != ' ' && *rest.at != ' ';
        add_part(&words, wraps ? "" : " ", rest);
        if (mime_len(room) > ROOM_COLUMNS && room.at[ROOM_COLUMNS] == ' ' && !is_wireless &&
            !mime_contains(room, "="))
            add_part(&words, ", ", mime_span(room.at, ROOM_COLUMNS));
        add_part(&words, ", ", (struct span){town.at + 3, town.end});
        add_part(&words, ", ", mime_span(town.at, 2));
    }
    add_address(body, words.data, is_wireless);
}

/* A value ends with its line, at a gap between columns, or before the next label. */
static struct span value_at(const char *at)
{
    struct span value = {at, at};
    for (;;) {
        size_t len = strcspn(at, ":=" TEXT_SPACES);
        if (!len || at[len] == ':' || at[len] == '=')
            return value;
        value.end = at + len;
        if (*value.end != ' ')
            return value;
        at = value.end + 1;
    }
}

/* As in "MAC ADDRESS:" or "AGENCY NAME:". */
static bool ends_other_label(const char *text, const char *label)
{
    static const char *const starts[] = {"MAC ", "IP ", "MAIL ", "AGENCY ", "PSAP ", "STREET "};
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        size_t len = strlen(starts[i]);
        if (label - text >= (ptrdiff_t)len && text_starts(label - len, starts[i]))
            return true;
    }
    return false;
}

/* The value after the first of the labels that a colon or an equals sign follows. */
static struct span labelled(const char *text, const char *const *labels)
{
    for (; *labels; labels++) {
        for (const char *at = text; (at = ali_position_after_label(text, at, *labels));) {
            const char *mark = at;
            while (mark[-1] == ' ' || mark[-1] == '\t')
                mark--;
            const char *start = mark - 1 - strlen(*labels);
            if ((mark[-1] == ':' || mark[-1] == '=') && !ends_other_label(text, start))
                return value_at(at);
        }
    }
    return mime_span(text, 0);
}

#define LABELLED(text, ...) labelled(text, (const char *const[]){__VA_ARGS__, NULL})

/* Returns whether the layout has a label for the address. */
static bool add_labelled(const struct body *body, const char *text, bool is_wireless)
{
    struct span street =
        LABELLED(text, "ADDRESS", "ADDR", "STREET", "STREET NAME", "STREET ADDRESS");
    if (!mime_len(street))
        return false;
    struct buf words = {0};
    add_part(&words, "", LABELLED(text, "NAME", "CUSTOMER", "SUBSCRIBER"));
    facts_take(body->event, is_wireless ? "Carrier" : "Subscriber", buf_take(&words));
    struct span house = LABELLED(text, "HOUSE", "HNO");
    if (mime_len(house))
        add_part(&words, "", mime_span(house.at, strcspn(house.at, TEXT_SPACES)));
    add_part(&words, " ", street);
    add_part(&words, ", ", LABELLED(text, "APT", "UNIT"));
    add_part(&words, ", ", LABELLED(text, "CITY", "COMMUNITY", "COMM", "TOWN"));
    add_part(&words, ", ", LABELLED(text, "STATE"));
    add_address(body, words.data, is_wireless);
    return true;
}

static const char *find_failure(const char *text)
{
    static const char *const failures[] = {"RECORD NOT FOUND", "NO RECORD FOUND", "NO ALI",
                                           "ALI FAILURE", "NRF"};
    for (size_t i = 0; i < COUNT_OF(failures); i++)
        if (ali_position_after_label(text, text, failures[i]))
            return failures[i];
    return NULL;
}

static void read_answer(const struct body *body, const char *text)
{
    struct event *event = body->event;
    const struct service_class *class = find_class(mime_span(text, strlen(text)));
    if (class)
        facts_take(event, "Class of service", mem_format("%s (%s)", class->code, class->meaning));
    add_numbers(event, text);
    bool has_position = ali_position_add(body, text);
    const char *failure = has_position ? NULL : find_failure(text);
    if (failure)
        event_add_error(event, NULL, failure);
    /* The class tells whose address it is. */
    if (!failure && class && !add_labelled(body, text, class->is_wireless))
        add_name_and_address(body, text, class->is_wireless);
    const char *labels[] = {facts_find(event, "Callback") ? "Callback" : "Calling number",
                            "Subscriber", "Class of service", NULL};
    facts_headline(event, HEADLINE_INCIDENT, "Caller", labels);
}

static bool is_ali(const struct body *body)
{
    struct span text = mime_trim(body->text);
    if (!mime_len(text) || strchr("<{", *text.at) ||
        !(mime_is_text(body->type) || text_ends(body->type, "ali")))
        return false;
    if (*text.at == *STX)
        return true;
    if (!*body->name && text_same(body->event->type, "ALILocationResponse"))
        return !mime_contains(text, "</");
    char start[FIRST_LINES_BYTES + 1] = {0};
    size_t len = mime_len(text) < FIRST_LINES_BYTES ? mime_len(text) : FIRST_LINES_BYTES;
    memcpy(start, text.at, len);
    const struct service_class *class = find_class(mime_span(start, len));
    return class && strstr(start, class->code) && first_number(start) && !mime_contains(text, "</");
}

/* Only the event's own text is searched as a whole, so a nested answer is also a fact. */
static void read_frame(const struct body *body, char *frame)
{
    const char *xml = strstr(frame, "</") ? strchr(frame, '<') : NULL;
    if (xml) {
        body_walk_text(body, "", mime_span(xml, strlen(xml)));
        return;
    }
    if (strlen(frame) > ANSWER_BYTES_MAX) {
        strlist_note(&body->event->notes, "an ALI answer of more than %d bytes is not read",
                     ANSWER_BYTES_MAX);
        return;
    }
    read_answer(body, frame);
    if (body->scope.depth == 0)
        return;
    struct buf words = {0};
    for (const char *at = frame; *at;)
        add_part(&words, " ", take_line(&at));
    facts_take(body->event, "ALI text", words.data);
}

/* What lies between an ETX and the next STX is a check character. */
static bool read_frames(struct body *body)
{
    char *text = mem_copy_n(body->text.at, mime_len(body->text));
    for (char *rest = text; rest;) {
        char *frame = strsep(&rest, STX);
        frame[strcspn(frame, ETX)] = '\0';
        if (!text_is_blank(frame))
            read_frame(body, frame);
    }
    free(text);
    return true;
}

const struct decoder ali_text_decoder = {.is_text = is_ali, .read = read_frames};
