/*
 * Clocks, and ISO 8601 parsing and formatting. An instant is an int64_t of microseconds since 1970
 * UTC; an offset is in seconds east of UTC.
 */
#ifndef UTIL_TIMESTAMP_H
#define UTIL_TIMESTAMP_H

#include <stdbool.h>
#include <stdint.h>

#include "util/error.h"

#define MILLISECOND INT64_C(1000)
#define SECOND INT64_C(1000000)
#define DAY (86400 * SECOND)

/* A parsed time, with how it was written. */
struct timestamp {
    int64_t instant; /* with no offset: the local time, as if it were UTC */
    int offset;
    bool has_offset;
    bool is_standard; /* written as an xsd:dateTime */
};

struct timestamp_text {
    char text[48];
};

int64_t timestamp_now(void);
int64_t timestamp_monotonic(void); /* the monotonic clock, for deadlines */

/*
 * Reads an ISO 8601 date and time of day. A space may stand for the T, slashes for the hyphens and
 * a comma for the point; seconds and the offset are optional. Digits past microseconds are cut.
 */
MUST_CHECK bool timestamp_parse(const char *text, struct timestamp *out, struct error *err);

/* Applies `offset` to a timestamp that was written without one. */
void timestamp_assume_offset(struct timestamp *time, int offset);

/*
 * An xsd:dateTime, with 0, 3 or 6 decimals. With an offset of 0, or one XSD forbids, it is in UTC.
 */
struct timestamp_text timestamp_format(int64_t instant, int offset);

#endif
