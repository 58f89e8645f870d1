/*
 * Approximates curves on the WGS 84 ellipsoid by rings, with enough vertices that PostGIS's edges
 * stay within half of the documented accuracy: 1 m or 0.1% of the radius, whichever is larger.
 * Lengths are in metres. Angles are in degrees, clockwise from north.
 */
#ifndef GEO_TESSELLATE_H
#define GEO_TESSELLATE_H

#include "geo/shape.h"

struct tessellation {
    struct shape shape; /* its centre is set before an ellipse or an arc band is drawn */
    size_t vertices;    /* how many were asked for */
    size_t limit;       /* drawing stops past this many, and the shape is then of no use */
};

bool tessellate_is_past_limit(const struct tessellation *tess);

/* Adds a ring of geodesics through one or more corners. Closes it, and drops repeated corners. */
void tessellate_ring(struct tessellation *tess, const struct position *corners, size_t count);

/* These produce a circle, with no rings, if the figure is within tolerance of one. */
void tessellate_ellipse(struct tessellation *tess, double major, double minor, double orientation);
void tessellate_arc_band(struct tessellation *tess, double inner, double outer, double start,
                         double opening);

/* Whether two corners are near enough to count as one. */
bool tessellate_same_corner(struct position a, struct position b);

#endif
