/*
 * The C library knows one zone at a time, through the environment, and we need several from many
 * threads. So each zone's changes of offset are asked for once, at start, and kept in a table.
 */
#include "util/time_zone.h"

#include <string.h>
#include <time.h>

#include "util/file.h"
#include "util/text.h"
#include "util/timestamp.h"

#define YEAR_2100 INT64_C(4102444800)
#define STEP_SECONDS (INT64_C(4) * 86400) /* no zone has changed and changed back in less */

struct time_zone {
    struct period {
        int64_t start;
        int offset;
    } * periods;
    size_t count;
};

static int system_offset(time_t at)
{
    struct tm tm;
    return localtime_r(&at, &tm) ? (int)tm.tm_gmtoff : 0;
}

static time_t first_change(time_t before, time_t after)
{
    int old = system_offset(before);
    while (after - before > 1) {
        time_t middle = before + (after - before) / 2;
        if (system_offset(middle) == old)
            before = middle;
        else
            after = middle;
    }
    return after;
}

static void add_period(struct time_zone *zone, time_t start)
{
    *MEM_PUSH(zone->periods, zone->count) = (struct period){start * SECOND, system_offset(start)};
}

static void select_zone(const char *name)
{
    if (name)
        setenv("TZ", name, 1);
    else
        unsetenv("TZ");
    tzset();
}

bool time_zone_is_known(const char *name)
{
    if (text_same(name, "UTC"))
        return true;
    const char *folder = getenv("TZDIR");
    char *path = file_path(folder ? folder : "/usr/share/zoneinfo", name);
    struct buf content = {0};
    struct error ignored;
    /* The C library would take a leading slash for a path, fail, and use UTC in silence. */
    bool known = *name != '/' && !strchr(name, '.') &&
                 file_read(path, 1 << 20, &content, &ignored) && text_starts(content.data, "TZif");
    buf_free(&content);
    free(path);
    return known;
}

struct time_zone *time_zone_load(const char *name, struct error *err)
{
    if (!time_zone_is_known(name)) {
        error_set(err, "\"%.60s\" is not a time zone; use a name like America/New_York", name);
        return NULL;
    }
    struct time_zone *zone = mem_alloc(sizeof *zone);
    char *previous = mem_copy(getenv("TZ"));
    select_zone(name);
    add_period(zone, 0);
    for (time_t at = STEP_SECONDS; at < YEAR_2100; at += STEP_SECONDS)
        if (system_offset(at) != zone->periods[zone->count - 1].offset)
            add_period(zone, first_change(at - STEP_SECONDS, at));
    select_zone(previous);
    free(previous);
    return zone;
}

void time_zone_free(struct time_zone *zone)
{
    if (zone)
        free(zone->periods);
    free(zone);
}

int time_zone_offset_at(const struct time_zone *zone, int64_t instant)
{
    size_t i = 0;
    while (i + 1 < zone->count && zone->periods[i + 1].start <= instant)
        i++;
    return zone->periods[i].offset;
}

int time_zone_offset_of_local(const struct time_zone *zone, int64_t local_time, int64_t near)
{
    int earlier = time_zone_offset_at(zone, local_time - DAY);
    int later = time_zone_offset_at(zone, local_time + DAY);
    int64_t if_earlier = local_time - earlier * SECOND;
    int64_t if_later = local_time - later * SECOND;
    if (time_zone_offset_at(zone, if_later) != later)
        return earlier;
    if (time_zone_offset_at(zone, if_earlier) != earlier)
        return later;
    return llabs(if_later - near) < llabs(if_earlier - near) ? later : earlier;
}
