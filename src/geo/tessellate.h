/*
 * Draws curves of the WGS 84 ellipsoid as rings, with enough vertices that PostGIS's edges stay
 * within half of the promised accuracy: 1 m or 0.1% of the radius, whichever is larger.
 * Lengths are metres. Angles are degrees, clockwise from north.
 */
#ifndef GEO_TESSELLATE_H
#define GEO_TESSELLATE_H

#include "geo/shape.h"

struct tessellation {
    struct shape shape; /* its centre is set before an ellipse or an arc band is drawn */
    size_t vertices;    /* how many were asked for */
    size_t limit;       /* drawing stops past this many, and the shape is then of no use */
};

bool tessellate_is_past_limit(const struct tessellation *outline);

/* Adds a ring of geodesics through one or more corners. Closes it, and drops repeated corners. */
void tessellate_ring(struct tessellation *outline, const struct position *corners, size_t count);

/* These give a circle, with no rings, where the figure is as good as one. */
void tessellate_ellipse(struct tessellation *outline, double major, double minor,
                        double orientation);
void tessellate_arc_band(struct tessellation *outline, double inner, double outer, double start,
                         double opening);

/* Whether two corners are near enough to count as one. */
bool tessellate_same_corner(struct position a, struct position b);

#endif
