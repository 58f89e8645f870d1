/* Parses numbers, latitudes and longitudes from text. */
#ifndef GEO_COORDINATE_H
#define GEO_COORDINATE_H

#include "geo/position.h"
#include "util/error.h"

enum coordinate_axis {
    COORDINATE_UNSTATED,
    COORDINATE_LATITUDE,
    COORDINATE_LONGITUDE
};

struct coordinate {
    double degrees;            /* negative to the south and the west */
    enum coordinate_axis axis; /* stated by a hemisphere's letter */
};

/* Reads the finite decimal number that the text starts with. Returns its length, or 0. */
size_t coordinate_scan_number(const char *text, double *out);

/* The same, where the number must be the whole text. NULL is not a number. */
MUST_CHECK bool coordinate_parse_number(const char *text, double *out);

/*
 * Reads the coordinate that the text starts with: -71.6, 71.6W, W 71.6, 71:36W, 71:36:00W, or the
 * last two with the signs for degrees, minutes and seconds. Returns its length, or 0.
 */
size_t coordinate_scan(const char *text, struct coordinate *out);

/* Checks the ranges. The latitude is the first, unless a hemisphere's letter says otherwise. */
MUST_CHECK bool coordinate_pair(struct coordinate first, struct coordinate second,
                                struct position *out, struct error *err);

/* Reads a position from two texts that each hold one coordinate. NULL is an error. */
MUST_CHECK bool coordinate_parse_position(const char *latitude, const char *longitude,
                                          struct position *out, struct error *err);

#endif
