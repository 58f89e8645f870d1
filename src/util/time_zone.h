/* Thread-safe lookup of a time zone's UTC offsets. */
#ifndef UTIL_TIME_ZONE_H
#define UTIL_TIME_ZONE_H

#include <stdint.h>

#include "util/error.h"

struct time_zone;

/* Whether the tz database has this name. */
bool time_zone_is_known(const char *name);

/* `name` is a tz database name. It briefly changes TZ, so call it before any thread starts. */
struct time_zone *time_zone_load(const char *name, struct error *err);
void time_zone_free(struct time_zone *zone);

/* The offset in force at an instant. Before 1970 and after 2100, the nearest known one. */
int time_zone_offset_at(const struct time_zone *zone, int64_t instant);

/*
 * The offset for a local time, passed as if it were UTC. In a repeated hour, it is the offset that
 * puts the time closer to `near`; in a skipped hour, the earlier offset.
 */
int time_zone_offset_of_local(const struct time_zone *zone, int64_t local_time, int64_t near);

#endif
