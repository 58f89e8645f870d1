/*
 * Draws curves of the WGS 84 ellipsoid as rings, with enough vertices that PostGIS's edges stay
 * within half of the promised accuracy: 1 m or 0.1% of the radius, whichever is larger.
 * Lengths are metres. Angles are degrees, clockwise from north.
 */
#ifndef GEO_TESSELLATE_H
#define GEO_TESSELLATE_H

#include "geo/shape.h"

struct outline {
    struct shape shape; /* its centre is set before an ellipse or an arc band is drawn */
    size_t vertices;    /* how many were asked for */
    size_t limit;       /* drawing stops past this many, and the shape is then of no use */
};

bool outline_is_past_limit(const struct outline *outline);

/* Adds a ring of geodesics through one or more corners. Closes it, and drops repeated corners. */
void outline_ring(struct outline *outline, const struct position *corners, size_t count);

/* These give a circle, with no rings, where the figure is as good as one. */
void outline_ellipse(struct outline *outline, double major, double minor, double orientation);
void outline_arc_band(struct outline *outline, double inner, double outer, double start,
                      double opening);

/* Whether two corners are near enough to count as one. */
bool outline_same_corner(struct position a, struct position b);

#endif
