#include "cfats/premises/premises.h"

#include <math.h>
#include <string.h>

#include "cfats/premises/csv_cell.h"
#include "cfats/protocol/field.h"
#include "util/csv_reader.h"
#include "util/file.h"
#include "util/log.h"

enum {
    FILE_MAX_BYTES = 64 << 20,
    COMPLAINTS_SHOWN = 3
};

struct place {
    struct position position;
    size_t line; /* 0 for an alarm that is not listed */
};

/* Only the pages that are written to take up memory. */
struct cfats_premises {
    struct place places[CFATS_NUMBER_MAX + 1];
    size_t count;
};

struct premises_parser {
    struct cfats_premises *premises;
    struct csv_reader sheet;
    char separator;
    size_t columns[CFATS_COLUMN_COUNT];
    size_t width;       /* of the header, or 0 if there is none */
    bool is_past_title; /* the header or the first alarm has come */
    struct error doubt; /* about a row above that, which looks like a header and is not one */
    struct buf complaints;
    size_t bad_rows;
};

static const char *const column_names[] = {"AlarmNumber", "Latitude", "Longitude"};

static bool is_number(const char *cell)
{
    double value;
    return cfats_cell_degrees(cell, "NS", &value) || cfats_cell_degrees(cell, "EW", &value);
}

static size_t count_numbers(const struct strlist *cells)
{
    size_t count = 0;
    for (size_t i = 0; i < cells->count && count < CFATS_COLUMN_COUNT; i++)
        count += is_number(cells->items[i]);
    return count;
}

/* Gives the number of cells that name the column best. */
static size_t find_column(const struct strlist *cells, enum cfats_column column, size_t *place)
{
    size_t count = 0;
    int best = 1;
    for (size_t i = 0; i < cells->count; i++) {
        int rank = cfats_cell_names(cells->items[i], column);
        if (rank < best)
            continue;
        count = rank == best ? count + 1 : 1;
        best = rank;
        *place = i;
    }
    return count;
}

static size_t count_headings(const struct strlist *cells)
{
    size_t count = 0;
    size_t place;
    for (int column = 0; column < CFATS_COLUMN_COUNT; column++)
        count += find_column(cells, column, &place) > 0;
    return count;
}

static size_t score_row(const struct strlist *cells)
{
    return count_numbers(cells) + count_headings(cells);
}

static bool read_header(struct premises_parser *reading, struct error *err)
{
    const struct strlist *cells = &reading->sheet.cells;
    size_t columns[CFATS_COLUMN_COUNT];
    for (int column = 0; column < CFATS_COLUMN_COUNT; column++) {
        size_t count = find_column(cells, column, &columns[column]);
        if (count != 1)
            return FAIL(err, "the header has %s %s column", count ? "more than one" : "no",
                        column_names[column]);
    }
    memcpy(reading->columns, columns, sizeof columns);
    reading->width = cells->count;
    reading->is_past_title = true;
    return true;
}

static const char *cell_of(const struct premises_parser *reading, enum cfats_column column)
{
    return csv_reader_cell(&reading->sheet, reading->columns[column]);
}

static bool refuse_cell(const struct premises_parser *reading, enum cfats_column column,
                        const char *why, struct error *err)
{
    const char *cell = cell_of(reading, column);
    return *cell ? FAIL(err, "%s \"%.30s\" %s", column_names[column], cell, why)
                 : FAIL(err, "%s is empty", column_names[column]);
}

static bool read_position(const struct premises_parser *reading, struct position *out,
                          struct error *err)
{
    static const char not_degrees[] = "is not in decimal degrees";
    if (!cfats_cell_degrees(cell_of(reading, CFATS_COLUMN_LATITUDE), "NS", &out->latitude))
        return refuse_cell(reading, CFATS_COLUMN_LATITUDE, not_degrees, err);
    if (!cfats_cell_degrees(cell_of(reading, CFATS_COLUMN_LONGITUDE), "EW", &out->longitude))
        return refuse_cell(reading, CFATS_COLUMN_LONGITUDE, not_degrees, err);
    bool is_swapped = fabs(out->latitude) <= 180 && fabs(out->longitude) <= 90;
    if (fabs(out->latitude) > 90)
        return refuse_cell(reading, CFATS_COLUMN_LATITUDE,
                           is_swapped ? "is out of range; Latitude and Longitude seem swapped"
                                      : "is out of range, -90 to 90",
                           err);
    if (fabs(out->longitude) > 180)
        return refuse_cell(reading, CFATS_COLUMN_LONGITUDE, "is out of range, -180 to 180", err);
    return out->latitude != 0 || out->longitude != 0 ||
           FAIL(err, "0, 0 is in the ocean; leave out an alarm whose position is not known");
}

/* Decimal commas without quotes make 7,22,3,114,2, which must not pass for 22 north, 3 east. */
static bool check_width(const struct premises_parser *reading, struct error *err)
{
    size_t count = reading->sheet.cells.count;
    const char *latitude = cell_of(reading, CFATS_COLUMN_LATITUDE);
    const char *longitude = cell_of(reading, CFATS_COLUMN_LONGITUDE);
    size_t width = reading->width ? reading->width : CFATS_COLUMN_COUNT;
    bool is_whole = !strpbrk(latitude, ".,") || !strpbrk(longitude, ".,");
    return count <= width || reading->separator != ',' || (!reading->width && !is_whole) ||
           FAIL(err, "it has %zu cells, not %zu; put quotes round a cell that holds a comma", count,
                width);
}

static bool read_alarm(struct premises_parser *reading, struct error *err)
{
    bool has_comma = strchr(cell_of(reading, CFATS_COLUMN_LATITUDE), ',') ||
                     strchr(cell_of(reading, CFATS_COLUMN_LONGITUDE), ',');
    int number;
    struct position position;
    if (!check_width(reading, err))
        return false;
    if (!cfats_cell_alarm_number(cell_of(reading, CFATS_COLUMN_NUMBER), has_comma ? ',' : '.',
                                 &number))
        return refuse_cell(reading, CFATS_COLUMN_NUMBER, "is not a whole number from 0 to 999999",
                           err);
    if (!read_position(reading, &position, err))
        return false;
    struct place *place = &reading->premises->places[number];
    if (place->line)
        return (place->position.latitude == position.latitude &&
                place->position.longitude == position.longitude) ||
               FAIL(err, "alarm %d has another position on line %zu", number, place->line);
    *place = (struct place){position, reading->sheet.line};
    reading->premises->count++;
    return true;
}

static void complain(struct premises_parser *reading, const char *cause)
{
    if (reading->bad_rows++ < COMPLAINTS_SHOWN)
        buf_printf(&reading->complaints, "%sline %zu: %s", reading->complaints.len ? ". " : "",
                   reading->sheet.line, cause);
}

/* Whether a row that no header has come before is meant as an alarm, though it may be a bad one. */
static bool is_first_alarm(const struct strlist *cells)
{
    return count_numbers(cells) >= CFATS_COLUMN_COUNT ||
           (cells->count > 1 && is_number(cells->items[0])) ||
           (cells->count > 2 && is_number(cells->items[1]) && is_number(cells->items[2]));
}

/* The second line of a header, which gives the coordinates a unit and the number none. */
static bool is_units(const struct premises_parser *reading)
{
    const char *number = cell_of(reading, CFATS_COLUMN_NUMBER);
    return reading->width && reading->premises->count + reading->bad_rows == 0 &&
           !number[strspn(number, "-()[]")] && count_numbers(&reading->sheet.cells) == 0;
}

/* A header may come again, as it does where two files were joined. */
static bool read_row(struct premises_parser *reading, struct error *err)
{
    const struct strlist *cells = &reading->sheet.cells;
    struct error cause;
    if (!is_number(cell_of(reading, CFATS_COLUMN_LATITUDE)) &&
        count_headings(cells) == CFATS_COLUMN_COUNT)
        return read_header(reading, err) ||
               FAIL(err, "line %zu: %s", reading->sheet.line, err->text);
    if (!reading->is_past_title && !is_first_alarm(cells)) {
        if (cells->count >= CFATS_COLUMN_COUNT && !read_header(reading, &cause))
            error_set(&reading->doubt, "line %zu: %s", reading->sheet.line, cause.text);
        return true;
    }
    if (!reading->is_past_title && *reading->doubt.text)
        return FAIL(err, "%s", reading->doubt.text);
    reading->is_past_title = true;
    if (!is_units(reading) && !read_alarm(reading, &cause))
        complain(reading, cause.text);
    return true;
}

static bool read_rows(struct premises_parser *reading, struct error *err)
{
    while (csv_reader_next(&reading->sheet))
        if (!read_row(reading, err))
            return false;
    if (reading->sheet.is_broken)
        complain(reading, "a quote is not closed");
    if (reading->bad_rows > COMPLAINTS_SHOWN)
        buf_printf(&reading->complaints, ". In all, %zu rows are bad", reading->bad_rows);
    if (reading->bad_rows)
        return FAIL(err, "%s", buf_text(&reading->complaints));
    return reading->premises->count > 0 ||
           FAIL(err, "it lists no alarm; it needs rows of AlarmNumber,Latitude,Longitude");
}

static struct cfats_premises *read_text(const char *text, struct error *err)
{
    struct premises_parser reading = {
        .premises = mem_alloc(sizeof *reading.premises),
        .separator = csv_reader_separator(text, score_row),
        .columns = {0, 1, 2},
    };
    csv_reader_open(&reading.sheet, text, reading.separator);
    bool ok = read_rows(&reading, err);
    csv_reader_close(&reading.sheet);
    buf_free(&reading.complaints);
    if (ok)
        return reading.premises;
    cfats_premises_free(reading.premises);
    return NULL;
}

/*
 * A legacy encoding does not name itself, so each is tried until the rows make sense. Digits and
 * separators are the same in all of them: a wrong guess can fail, but cannot move an alarm.
 */
struct cfats_premises *cfats_premises_read(const char *bytes, size_t len, struct error *err)
{
    static const char *const legacy[] = {"BIG5-HKSCS", "WINDOWS-1252", "GB18030", "ISO-8859-1"};
    struct cfats_premises *premises = NULL;
    struct error later;
    bool is_guess = true;
    for (size_t i = 0; !premises && is_guess && i < COUNT_OF(legacy); i++) {
        struct buf text = {0};
        struct strlist notes = {0};
        struct charset_hints hints = {.fallback = legacy[i]};
        if (charset_decode(bytes, len, hints, &text, &notes, err)) {
            is_guess = notes.count > 0;
            if (strlen(buf_text(&text)) < text.len)
                error_set(err, "it holds a NUL byte, so it is not text; save it as CSV");
            else
                premises = read_text(buf_text(&text), err);
            err = &later; /* the likeliest reading's failure is the one to report */
        }
        strlist_free(&notes);
        buf_free(&text);
    }
    return premises;
}

struct cfats_premises *cfats_premises_load(const char *path, struct error *err)
{
    struct buf bytes = {0};
    struct cfats_premises *premises = NULL;
    if (!file_read(path, FILE_MAX_BYTES, &bytes, err))
        error_set(err, "cfats.premises: %s", err->text);
    else if (!(premises = cfats_premises_read(bytes.data, bytes.len, err)))
        error_set(err, "cfats.premises: %s: %s", path, err->text);
    else
        log_info("%s gives the positions of %zu alarms", path, premises->count);
    buf_free(&bytes);
    return premises;
}

const struct position *cfats_premises_find(const struct cfats_premises *premises, int alarm_number)
{
    if (!premises || alarm_number < 0 || alarm_number > CFATS_NUMBER_MAX)
        return NULL;
    const struct place *place = &premises->places[alarm_number];
    return place->line ? &place->position : NULL;
}

void cfats_premises_free(struct cfats_premises *premises)
{
    free(premises);
}
