/*
 * Finds the rows of `location` that meet an area. For src/store alone.
 *
 * PostGIS may try every pair of edges of two polygons. So if the area is a large polygon, the large
 * polygons near it are compared in this process first, and the query is given the result.
 */
#ifndef STORE_QUERY_AREA_FILTER_H
#define STORE_QUERY_AREA_FILTER_H

#include "store/db.h"

/* clang-format off */

/*
 * ST_Distance uses trees, which ST_DWithin does not. Both measure to the edge that is nearest on a
 * sphere, and on the ellipsoid another may be up to 0.7% nearer, so a near miss is measured again
 * edge by edge.
 */
#define CORE_WITHIN(area, metres)                                                                  \
    "(ST_Distance(core, " area ") <= " metres                                                      \
    " OR ST_Distance(core, " area ") <= (" metres ") * 1.01 AND EXISTS ("                          \
    "   SELECT FROM (VALUES (core, " area "), (" area ", core)) AS pair (one, other),"             \
    "   ST_DumpSegments(one::geometry) WHERE ST_DWithin(geom::geography, other, " metres ")))"

#define IS_LARGE(vertices) "reach = 0 AND ST_NPoints(core::geometry) > " vertices

/*
 * The SQL condition, given the five parameters that area_filter_add_values fills. The 0.1 m lets a
 * point written with six decimals match the same point written with more, and covers the distance
 * by which shape_core_wkb moves a vertex.
 */
#define AREA_FILTER(reach, bounds, core, vertices, numbers)                                        \
    "bounds && " bounds " AND CASE WHEN " vertices " > 0 AND " IS_LARGE(vertices)                  \
    " THEN seq IN (SELECT unnest(string_to_array(" numbers ", ' ')::bigint[]))"                    \
    " ELSE " CORE_WITHIN("ST_GeogFromWKB(" core ")", "reach + " reach " + 0.1") " END"

/* clang-format on */

struct area_filter {
    const struct shape *area;
    int64_t vertices;   /* the polygons with more than this have been compared; 0 if none have */
    struct buf numbers; /* of the records in which one of those meets the area */
};

/* The area must outlive the filter, which must be freed even on failure. It may be empty. */
MUST_CHECK bool area_filter_prepare(struct area_filter *filter, struct db *db,
                                    const struct shape *area);
void area_filter_add_values(struct params *params, const struct area_filter *filter);
void area_filter_free(struct area_filter *filter);

#endif
