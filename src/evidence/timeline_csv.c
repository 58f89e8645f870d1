#include "evidence/timeline_csv.h"

#include <inttypes.h>
#include <string.h>

#include "render/summary.h"
#include "util/text.h"

enum {
    CELL_UNITS_MAX = 32000, /* of UTF-16; Excel's cells hold 32,767 */
    FIRST_WIDE_FORM = 0xff01,
    LAST_WIDE_FORM = 0xff5e
};

/* East Asian spreadsheets treat the full-width forms as the ASCII ones. */
static uint32_t to_ascii_form(uint32_t character)
{
    if (character >= FIRST_WIDE_FORM && character <= LAST_WIDE_FORM)
        return character - FIRST_WIDE_FORM + '!';
    return character == 0xa0 || character == 0x3000 || character == 0xfeff ? ' ' : character;
}

static bool is_among(uint32_t character, const char *set)
{
    return character && character < 0x80 && strchr(set, (int)character);
}

static bool looks_like_date(const char *text)
{
    static const char *const months[] = {"jan", "feb", "mar", "apr", "may", "jun",
                                         "jul", "aug", "sep", "oct", "nov", "dec"};
    const char *rest = text + strcspn(text, " -/.0123456789");
    for (size_t i = 0; i < COUNT_OF(months); i++)
        if (text_starts(text, months[i]))
            return *rest && !rest[strspn(rest, " -/.,0123456789")];
    return false;
}

/* Whether a spreadsheet could read it as a formula, a number, a date or a boolean. */
static bool needs_text_prefix(const char *text)
{
    uint32_t first = 0;
    text_next(text, strlen(text), &first);
    first = to_ascii_form(first) | ('a' - 'A');
    return (first < 0x80 && (first < 'a' || first > 'z')) || text_same(text, "true") ||
           text_same(text, "false") || looks_like_date(text);
}

/*
 * A spreadsheet that expects semicolons or tabs ignores our quotes, so for it a cell starts after
 * each of those and on each line.
 */
void timeline_csv_add_text(struct buf *out, const char *text)
{
    if (!text || !*text)
        return;
    const char *end = text + strlen(text);
    bool may_start_cell = false;
    buf_puts(out, needs_text_prefix(text) ? "\"'" : "\"");
    for (size_t units = 0; text < end && units < CELL_UNITS_MAX; units++) {
        uint32_t character = 0;
        size_t len = text_next(text, (size_t)(end - text), &character);
        if (may_start_cell && is_among(to_ascii_form(character), "=+-@")) {
            buf_putc(out, '\'');
            units++;
        }
        if (!len || (character < ' ' && !is_among(character, "\t\r\n")))
            buf_puts(out, "\ufffd");
        else
            buf_add(out, text, len);
        if (character == '"')
            buf_putc(out, '"');
        may_start_cell = is_among(character, ";\t\r\n") ||
                         (may_start_cell && is_among(to_ascii_form(character), " \""));
        units += character > 0xffff;
        text += len ? len : 1;
    }
    buf_puts(out, text < end ? "\u2026 [cut: the record has the rest]\"" : "\"");
}

static void add_cell(struct buf *out, const char *text)
{
    buf_putc(out, ',');
    timeline_csv_add_text(out, text);
}

static void add_own_cell(struct buf *out, struct buf *text)
{
    add_cell(out, text->data);
    buf_free(text);
}

static void add_lines(struct buf *out, const struct event *event)
{
    struct buf speakers = {0};
    struct buf words = {0};
    for (size_t i = 0; i < event->utterance_count; i++) {
        const struct utterance *utterance = &event->utterances[i];
        buf_printf(&speakers, "%s%s", i ? "\n" : "", utterance->speaker ? utterance->speaker : "");
        buf_printf(&words, "%s%s", i ? "\n" : "", utterance->words);
    }
    if (text_is_blank(speakers.data))
        buf_free(&speakers);
    add_own_cell(out, &speakers);
    add_own_cell(out, &words);
}

static void add_event(struct buf *out, const struct entry *entry)
{
    const struct event *event = &entry->event;
    struct buf notes = {0};
    char *summary = summary_of(entry);
    add_cell(out, summary);
    free(summary);
    add_lines(out, event);
    const char *texts[] = {event->type,       record_source_name(record_source(&entry->record)),
                           event->agency_id,  event->element_id,
                           event->agent_id,   event->call_id,
                           event->incident_id};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        add_cell(out, texts[i]);
    if (event->shapes.count)
        buf_printf(out, ",%.6f,%.6f", event->shapes.items[0].centre.latitude,
                   event->shapes.items[0].centre.longitude);
    else
        buf_puts(out, ",,");
    buf_printf(out, ",%s", timestamp_format(event->time.instant, event->time.offset).text);
    for (size_t i = 0; i < event->notes.count; i++)
        buf_printf(&notes, "%s%s", i ? "\n" : "", event->notes.items[i]);
    add_own_cell(out, &notes);
}

/* Fills the same columns as add_event. */
static void add_gap(struct buf *out, const char *cause)
{
    char *words = mem_format("Missing: %s", cause);
    add_cell(out, words);
    buf_puts(out, ",,,,,,,,,,,,,");
    free(words);
}

static void add_remark(struct buf *out, const char *cause)
{
    buf_putc(out, ',');
    add_gap(out, cause);
    buf_puts(out, ",\r\n");
}

void timeline_csv_begin(struct buf *out, bool has_expired)
{
    buf_puts(out,
             "\ufeffNumber,Time (UTC),What happened,Speaker,Words,Type,Source,Agency,Element,"
             "Agent,Call,Incident,Latitude,Longitude,Time as logged,Notes,Log id\r\n");
    if (has_expired)
        add_remark(out, "earlier records have expired");
}

void timeline_csv_add_limit(struct buf *out)
{
    add_remark(out, "any records of agencies that the exporter may not see");
}

void timeline_csv_add_row(struct buf *out, const struct timeline_item *item)
{
    buf_printf(out, "%" PRId64 ",%s", item->seq, timestamp_format(item->time, 0).text);
    if (item->entry)
        add_event(out, item->entry);
    else
        add_gap(out, item->fault);
    add_cell(out, item->log_id);
    buf_puts(out, "\r\n");
}
