/* A time zone that any thread can use. */
#ifndef UTIL_TIME_ZONE_H
#define UTIL_TIME_ZONE_H

#include <stdint.h>

#include "util/error.h"

struct time_zone;

/* Takes a tz database name. It changes TZ for a moment, so call it before any thread starts. */
struct time_zone *time_zone_load(const char *name, struct error *err);
void time_zone_free(struct time_zone *zone);

/* The offset in force at an instant. Before 1970 and after 2100, the nearest known one. */
int time_zone_offset_at(const struct time_zone *zone, int64_t instant);

/*
 * The offset for a wall-clock reading, given as if it were UTC. In the hour that comes twice, it is
 * the one that puts the reading closer to `near`; in the hour that is skipped, the earlier offset.
 */
int time_zone_offset_of_local(const struct time_zone *zone, int64_t reading, int64_t near);

#endif
