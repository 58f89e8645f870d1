/* Points, circles and polygons on the WGS 84 ellipsoid. geo/gml.h parses them from XML. */
#ifndef GEO_SHAPE_H
#define GEO_SHAPE_H

#include <stdbool.h>

#include "geo/position.h"
#include "util/buf.h"

enum {
    SHAPE_VERTICES_MAX = 10000, /* those given, and those added to follow curves and long edges */
    /*
     * From the centre to any vertex; a circle has no limit. From 3,900 km a polygon can cross the
     * equator and the meridians 0 and 90 at once, and PostGIS may then take its outside for inside.
     */
    SHAPE_EXTENT_MAX_KM = 3500,
    SHAPE_RADIUS_MAX_KM = 20100, /* covers the earth from any centre, so a larger one is cut */
    SHAPE_LIST_SHAPES_MAX = 1000,
    SHAPE_LIST_VERTICES_MAX = 20000,
};

struct ring {
    struct position *points; /* closed: the last is the first again */
    size_t count;
};

/*
 * The area within `radius` metres of a core. The core is the polygon if there are rings, and the
 * centre if not. So a circle stays exact, and other curved shapes become polygons.
 */
struct shape {
    const char *kind;       /* the element that it was read from: "Point", "ArcBand", ... */
    struct position centre; /* of a Polygon or Prism, the middle of its extent */
    double radius;
    struct ring *rings; /* the outline, then any holes */
    size_t ring_count;
};

struct shape_list {
    struct shape *items;
    size_t count;
    size_t shapes_read,
        vertices_read; /* including invalid and duplicate ones, which cost as much */
};

/* A shape's bounding box. Across the date line or a pole, it spans every longitude. */
struct bounds {
    double south, west, north, east;
};

/*
 * Adds the core in well-known binary, longitude first, as PostGIS reads it. It is for matching, not
 * display: a polygon's vertices are moved by up to 2 cm, deterministically.
 */
void shape_core_wkb(const struct shape *shape, struct buf *out);

/* Adds the rings of a polygon in that format to an empty shape. Free it even on failure. */
bool shape_read_polygon_wkb(struct shape *shape, const void *wkb, size_t len);

struct bounds shape_bounds(const struct shape *shape);

bool shape_list_has(const struct shape_list *list, const struct shape *shape);

void shape_free(struct shape *shape);
void shape_list_free(struct shape_list *list);

#endif
