#include "util/timestamp.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "util/text.h"

#define YEAR_1 (INT64_C(-62135596800) * SECOND)
#define YEAR_10000 (INT64_C(253402300800) * SECOND)

enum {
    XSD_OFFSET_MAX = 14 * 3600
};

static int64_t read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * SECOND + now.tv_nsec / 1000;
}

int64_t timestamp_now(void)
{
    return read_clock(CLOCK_REALTIME);
}

int64_t timestamp_monotonic(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

struct timestamp_scanner {
    const char *at;
    bool is_standard;
};

static bool digits(struct timestamp_scanner *scan, int count, int *value)
{
    *value = 0;
    for (int i = 0; i < count; i++) {
        if (!isdigit((unsigned char)scan->at[i]))
            return false;
        *value = *value * 10 + (scan->at[i] - '0');
    }
    scan->at += count;
    return true;
}

/* Skips one of the `accepted` separators, if present. Only the first of them is standard. */
static bool separator(struct timestamp_scanner *scan, const char *accepted)
{
    scan->is_standard &= *scan->at == accepted[0];
    bool found = *scan->at && strchr(accepted, *scan->at);
    scan->at += found;
    return found;
}

static bool field(struct timestamp_scanner *scan, const char *separators, int *value)
{
    separator(scan, separators);
    return digits(scan, 2, value);
}

static bool scan_fraction(struct timestamp_scanner *scan, int64_t *micros)
{
    if (*scan->at != '.' && *scan->at != ',')
        return true;
    separator(scan, ".,");
    const char *start = scan->at;
    for (int64_t worth = SECOND / 10; isdigit((unsigned char)*scan->at); worth /= 10)
        *micros += (*scan->at++ - '0') * worth;
    return scan->at > start;
}

static bool scan_clock(struct timestamp_scanner *scan, struct tm *tm, int64_t *micros)
{
    if (!digits(scan, 4, &tm->tm_year) || !field(scan, "-/", &tm->tm_mon) ||
        !field(scan, "-/", &tm->tm_mday) || !field(scan, "Tt ", &tm->tm_hour) ||
        !field(scan, ":", &tm->tm_min))
        return false;
    tm->tm_year -= 1900;
    tm->tm_mon -= 1;
    if (!separator(scan, ":") && !isdigit((unsigned char)*scan->at))
        return true;
    return digits(scan, 2, &tm->tm_sec) && scan_fraction(scan, micros);
}

/* Java adds the zone's name, as in -05:00[America/New_York]. The offset is what counts. */
static bool is_at_end(struct timestamp_scanner *scan)
{
    scan->is_standard &= *scan->at == '\0';
    const char *close = *scan->at == '[' ? strchr(scan->at, ']') : NULL;
    return *scan->at == '\0' || (close && close[1] == '\0');
}

static bool scan_offset(struct timestamp_scanner *scan, struct timestamp *out)
{
    out->has_offset = *scan->at != '\0';
    if (!out->has_offset)
        return true;
    if (*scan->at == 'Z') {
        scan->at++;
        return is_at_end(scan);
    }
    scan->is_standard &= *scan->at == '+' || *scan->at == '-';
    scan->at += *scan->at == ' ';
    if (text_same(scan->at, "Z") || text_same(scan->at, "UTC") || text_same(scan->at, "GMT"))
        return true;
    if (*scan->at != '+' && *scan->at != '-')
        return false;
    int sign = *scan->at++ == '-' ? -1 : 1;
    int hours;
    int minutes = 0;
    if (!digits(scan, 2, &hours) ||
        ((separator(scan, ":") || *scan->at) && !digits(scan, 2, &minutes)))
        return false;
    out->offset = sign * (hours * 3600 + minutes * 60);
    scan->is_standard &= abs(out->offset) <= XSD_OFFSET_MAX;
    return is_at_end(scan) && hours < 24 && minutes < 60;
}

static bool to_instant(struct tm tm, int64_t micros, int64_t *instant)
{
    bool end_of_day = tm.tm_hour == 24 && tm.tm_min == 0 && tm.tm_sec == 0 && micros == 0;
    if ((tm.tm_hour > 23 && !end_of_day) || tm.tm_min > 59 || tm.tm_sec > 60)
        return false;
    struct tm date = {.tm_year = tm.tm_year, .tm_mon = tm.tm_mon, .tm_mday = tm.tm_mday};
    int64_t midnight = timegm(&date);
    /* A leap second is the last moment of its minute, which keeps events in order. */
    int64_t in_minute = tm.tm_sec == 60 ? 60 * SECOND - 1 : tm.tm_sec * SECOND + micros;
    *instant = (midnight + tm.tm_hour * 3600L + tm.tm_min * 60L) * SECOND + in_minute;
    return date.tm_mon == tm.tm_mon && date.tm_mday == tm.tm_mday;
}

static bool has_year(int64_t instant)
{
    return instant >= YEAR_1 && instant < YEAR_10000;
}

bool timestamp_parse(const char *text, struct timestamp *out, struct error *err)
{
    struct timestamp_scanner scan = {.at = text, .is_standard = true};
    struct tm tm = {0};
    int64_t micros = 0;
    *out = (struct timestamp){0};
    if (!scan_clock(&scan, &tm, &micros) || !scan_offset(&scan, out))
        return FAIL(err, "\"%.60s\" is not a time like 2026-03-01T10:15:02-05:00", text);
    if (!to_instant(tm, micros, &out->instant) || !has_year(out->instant))
        return FAIL(err, "\"%.60s\" names a date or a time of day that does not exist", text);
    out->instant -= out->offset * SECOND;
    /* With an offset that XSD forbids it is written back in UTC, where it needs a year too. */
    if (abs(out->offset) > XSD_OFFSET_MAX && !has_year(out->instant))
        return FAIL(err, "\"%.60s\" is not in the years 1 to 9999", text);
    out->is_standard = scan.is_standard && tm.tm_sec < 60 && tm.tm_hour < 24;
    return true;
}

void timestamp_assume_offset(struct timestamp *time, int offset)
{
    if (!time->has_offset) {
        time->instant -= offset * SECOND;
        time->offset = offset;
    }
}

struct timestamp_text timestamp_format(int64_t instant, int offset)
{
    if (abs(offset) > XSD_OFFSET_MAX || offset % 60)
        offset = 0;
    int micros = (int)((instant % SECOND + SECOND) % SECOND);
    time_t seconds = (instant - micros) / SECOND + offset;
    struct tm tm;
    gmtime_r(&seconds, &tm);

    struct timestamp_text out;
    char *at = out.text;
    at += sprintf(at, "%04d", tm.tm_year + 1900);
    at += strftime(at, sizeof "-01-01T00:00:00", "-%m-%dT%H:%M:%S", &tm);
    if (micros % 1000)
        at += sprintf(at, ".%06d", micros);
    else if (micros)
        at += sprintf(at, ".%03d", micros / 1000);
    if (offset)
        sprintf(at, "%c%02d:%02d", offset < 0 ? '-' : '+', abs(offset) / 3600,
                abs(offset) / 60 % 60);
    else
        sprintf(at, "Z");
    return out;
}
