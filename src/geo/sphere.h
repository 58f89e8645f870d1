/*
 * Positions as vectors on a unit sphere. PostGIS puts latitude and longitude on a sphere unchanged
 * and joins vertices by its great circles, so this is where a polygon is seen as PostGIS sees it.
 */
#ifndef GEO_SPHERE_H
#define GEO_SPHERE_H

#include <math.h>

#include "geo/position.h"

#define SPHERE_RADIUS 6371008.8 /* metres */
#define SPHERE_DEGREE (M_PI / 180)

struct vector {
    double x, y, z;
};

static inline struct vector sphere_vector(struct position at)
{
    double latitude = at.latitude * SPHERE_DEGREE;
    double longitude = at.longitude * SPHERE_DEGREE;
    return (struct vector){cos(latitude) * cos(longitude), cos(latitude) * sin(longitude),
                           sin(latitude)};
}

static inline struct position sphere_position(struct vector v)
{
    return (struct position){atan2(v.z, hypot(v.x, v.y)) / SPHERE_DEGREE,
                             atan2(v.y, v.x) / SPHERE_DEGREE};
}

/* The position in axes that point east, north and up at `centre`. */
static inline struct vector sphere_seen_from(struct position centre, struct position at)
{
    struct vector v =
        sphere_vector((struct position){at.latitude, at.longitude - centre.longitude});
    double sine = sin(centre.latitude * SPHERE_DEGREE);
    double cosine = cos(centre.latitude * SPHERE_DEGREE);
    return (struct vector){v.y, v.z * cosine - v.x * sine, v.x * cosine + v.z * sine};
}

static inline struct vector sphere_minus(struct vector a, struct vector b)
{
    return (struct vector){a.x - b.x, a.y - b.y, a.z - b.z};
}

static inline double sphere_dot(struct vector a, struct vector b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static inline struct vector sphere_cross(struct vector a, struct vector b)
{
    return (struct vector){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline double sphere_length(struct vector v)
{
    return sqrt(sphere_dot(v, v));
}

/* Perpendicular to the great circle from a to b. Using b - a keeps precision on a short edge. */
static inline struct vector sphere_normal(struct vector a, struct vector b)
{
    return sphere_cross(a, sphere_minus(b, a));
}

/* Metres in a straight line, through the globe. */
static inline double sphere_chord(struct position a, struct position b)
{
    return SPHERE_RADIUS * sphere_length(sphere_minus(sphere_vector(a), sphere_vector(b)));
}

#endif
