#include "cfats/premises/csv_cell.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "cfats/protocol/field.h"
#include "util/text.h"

#define DIGITS "0123456789"

enum {
    NORMALIZED_BYTES = 96, /* no heading or number that we know is longer */
    NAMES_MAX = 10
};

struct normalized_cell {
    char text[NORMALIZED_BYTES];
};

/* Returns the ASCII equivalent of a character, or the character itself if it has none. */
static uint32_t fold_to_ascii(uint32_t character)
{
    if (character >= 0xff01 && character <= 0xff5e) /* the full-width forms */
        return character - 0xff01 + '!';
    if (character == 0x2212 || character == 0x2013)
        return '-';
    if (character == 0x2019)
        return '\'';
    bool is_space = character == 0xa0 || character == 0x202f || character == 0x2009 ||
                    character == 0x3000 || character == 0xb0 || character == 0xba; /* degrees */
    return is_space ? ' ' : character;
}

static bool is_invisible(uint32_t character)
{
    return character == 0xfeff || (character >= 0x200b && character <= 0x200f) ||
           (character >= 0x202a && character <= 0x202e);
}

/* Folds to ASCII and upper case, and trims. The result is empty if the cell is too long. */
static struct normalized_cell normalize(const char *cell)
{
    struct normalized_cell normalized = {""};
    size_t len = strnlen(cell, NORMALIZED_BYTES);
    char *to = normalized.text;
    for (size_t at = 0, size = 1; len < NORMALIZED_BYTES && at < len && size; at += size) {
        uint32_t character = 0;
        size = text_next(cell + at, len - at, &character);
        if (fold_to_ascii(character) < 0x80)
            *to++ = (char)toupper((int)fold_to_ascii(character));
        else if (!is_invisible(character))
            to = mempcpy(to, cell + at, size);
    }
    text_trim(normalized.text);
    return normalized;
}

static void drop(char *at, size_t len)
{
    memmove(at, at + len, strlen(at + len) + 1);
}

/* Keeps only the words that identify the column, with no separators. */
static struct normalized_cell normalize_heading(const char *cell)
{
    static const char *const ignored_words[] = {"WGS84", "DECIMAL", "DEGREES",
                                                "DEG",   "GPS",     "CFATS"};
    struct normalized_cell normalized = normalize(cell);
    normalized.text[strcspn(normalized.text, "([")] = '\0';
    for (char *at = normalized.text; *at;) {
        if ((*at & 0x80) || isalnum((unsigned char)*at))
            at++;
        else
            drop(at, 1);
    }
    for (size_t i = 0; i < COUNT_OF(ignored_words); i++) {
        char *found = strstr(normalized.text, ignored_words[i]);
        if (found)
            drop(found, strlen(ignored_words[i]));
    }
    return normalized;
}

int cfats_cell_heading_rank(const char *cell, enum cfats_column column)
{
    static const char *const names[CFATS_COLUMN_COUNT][2][NAMES_MAX] = {
        [CFATS_COLUMN_NUMBER] = {{"ALARM", "ALARMID", "NUMBER"},
                                 {"ALARMNUMBER", "ALARMNUMBERS", "ALARMNO", "ALARMNUM", "ALARMNR",
                                  "警報編號", "警鐘編號", "警报编号"}},
        [CFATS_COLUMN_LATITUDE] = {{"LAT"}, {"LATITUDE", "緯度", "纬度"}},
        [CFATS_COLUMN_LONGITUDE] = {{"LON", "LONG", "LNG"}, {"LONGITUDE", "經度", "经度"}},
    };
    struct normalized_cell heading = normalize_heading(cell);
    for (int rank = 0; rank < 2; rank++)
        for (const char *const *name = names[column][rank]; *name; name++)
            if (strcmp(heading.text, *name) == 0)
                return rank + 1;
    return 0;
}

/* Strips the quoting that makes a spreadsheet treat a number as text: '007 and ="007". */
static struct normalized_cell normalize_number(const char *cell)
{
    struct normalized_cell normalized = normalize(cell);
    size_t len = strlen(normalized.text);
    if (len >= 3 && text_starts(normalized.text, "=\"") && normalized.text[len - 1] == '"') {
        normalized.text[len - 1] = '\0';
        drop(normalized.text, 2);
    } else if (normalized.text[0] == '\'') {
        drop(normalized.text, 1);
    }
    return normalized;
}

/* Stricter than strtod: no hex, infinity or NaN. */
static bool read_decimal(char *text, char decimal_mark, double *value)
{
    char *mark = strchr(text, decimal_mark);
    if (mark)
        *mark = '.';
    char *end;
    *value = strtod(text, &end);
    return *text && !*end && !text[strspn(text, DIGITS ".+-E")] && isfinite(*value);
}

bool cfats_cell_degrees(const char *cell, const char *compass, double *degrees)
{
    struct normalized_cell normalized = normalize_number(cell);
    char *text = normalized.text;
    if (!*text)
        return false;
    char *letter = strchr(compass, *text) ? text : text + strlen(text) - 1;
    double sign = *letter == compass[1] ? -1 : 1;
    if (strchr(compass, *letter)) {
        drop(letter, 1);
        if (*text_trim(text) == '-')
            return false;
    }
    if (!read_decimal(text, ',', degrees))
        return false;
    *degrees *= sign;
    return true;
}

bool cfats_cell_alarm_number(const char *cell, char decimal_mark, int *number)
{
    struct normalized_cell normalized = normalize_number(cell);
    size_t lead = strspn(normalized.text, DIGITS);
    char *after = normalized.text + lead;
    if (lead >= 1 && lead <= 3 && *after && *after != decimal_mark && strchr(".,' ", *after) &&
        strspn(after + 1, DIGITS) == 3)
        drop(after, 1);
    /* 12.000 may as well be twelve thousand, and 1.2E+05 has lost digits. */
    const char *mark = strpbrk(normalized.text, ".,");
    if ((mark && lead <= 3 && strlen(mark + 1) == 3) || strchr(normalized.text, 'E'))
        return false;
    double value;
    if (!read_decimal(normalized.text, ',', &value) || value < 0 || value > CFATS_NUMBER_MAX ||
        value != floor(value))
        return false;
    *number = (int)value;
    return true;
}
