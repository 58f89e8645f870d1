/*
 * Whether one polygon meets each of many others, in time near to linear in their vertices. It works
 * in the gnomonic projection, where the great circles that PostGIS draws are straight lines.
 */
#ifndef GEO_POLYGON_MATCH_H
#define GEO_POLYGON_MATCH_H

#include "geo/shape.h"

struct polygon_match;

/* The polygon must outlive it. Its radius is ignored. For one thread at a time. */
NEVER_NULL struct polygon_match *polygon_match_new(const struct shape *polygon);
void polygon_match_free(struct polygon_match *match);

/* Whether the polygons overlap or are within 0.1 m. Only the rings of `other` are used. */
bool polygon_match_meets(struct polygon_match *match, const struct shape *other);

#endif
