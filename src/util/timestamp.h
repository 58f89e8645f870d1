/* Time. An instant is an int64_t of microseconds since 1970 UTC; an offset is in seconds east. */
#ifndef UTIL_TIMESTAMP_H
#define UTIL_TIMESTAMP_H

#include <stdbool.h>
#include <stdint.h>

#include "util/error.h"

#define MILLISECOND INT64_C(1000)
#define SECOND INT64_C(1000000)
#define DAY (86400 * SECOND)

/* A time as somebody wrote it. */
struct timestamp {
    int64_t instant; /* with no offset: the wall-clock reading, as if it were UTC */
    int offset;
    bool has_offset;
    bool is_standard; /* written as an xsd:dateTime */
};

struct timestamp_text {
    char text[48];
};

int64_t timestamp_now(void);
int64_t timestamp_monotonic(void); /* a clock that never steps, for deadlines */

/*
 * Reads an ISO 8601 date and time of day. A space may stand for the T, slashes for the hyphens and
 * a comma for the point; seconds and the offset are optional. Digits past microseconds are cut.
 */
MUST_CHECK bool timestamp_parse(const char *text, struct timestamp *out, struct error *err);

/* Gives a timestamp that has no offset this one. */
void timestamp_assume_offset(struct timestamp *time, int offset);

/* An xsd:dateTime, with 0, 3 or 6 decimals. An offset of 0, or one XSD forbids, gives UTC and Z. */
struct timestamp_text timestamp_format(int64_t instant, int offset);

#endif
