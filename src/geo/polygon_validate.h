/* Checks that rings form a valid polygon. PostGIS accepts any rings, and then answers wrongly. */
#ifndef GEO_POLYGON_VALIDATE_H
#define GEO_POLYGON_VALIDATE_H

#include "geo/shape.h"
#include "util/error.h"

/* The centre of a ring's bounding box. */
struct position polygon_middle(const struct ring *ring);

/*
 * Checks that the shape keeps within SHAPE_EXTENT_MAX_KM of its centre, that each ring has an area
 * and does not meet itself, and that the holes are inside the outline and outside each other.
 * Two rings may touch.
 */
MUST_CHECK bool polygon_validate(const struct shape *shape, struct error *err);

#endif
