#include "geo/tessellate.h"

#include <geodesic.h>
#include <pthread.h>

#include "geo/sphere.h"

/* All in metres. */
#define MIN_TOLERANCE 0.5
#define SAME_CORNER 0.05
#define MIN_HALF_WIDTH 0.1 /* a line is drawn this far to either side, so that it has an inside */
#define SHORT_EDGE 10000   /* its geodesic and its great circle are under 2 cm apart */

/* A parametric curve. */
struct curve {
    struct position (*at)(const struct curve *curve, double parameter);
    struct position origin;
    double azimuth;
    double along, across; /* an ellipse's half axes */
    double tolerance;
};

static struct geod_geodesic ellipsoid;

static void init_ellipsoid(void)
{
    geod_init(&ellipsoid, 6378137, 1 / 298.257223563);
}

static const struct geod_geodesic *wgs84(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, init_ellipsoid);
    return &ellipsoid;
}

static struct position destination(struct position from, double azimuth, double distance)
{
    struct position to;
    geod_direct(wgs84(), from.latitude, from.longitude, azimuth, distance, &to.latitude,
                &to.longitude, NULL);
    return to;
}

static struct position on_geodesic(const struct curve *curve, double distance)
{
    return destination(curve->origin, curve->azimuth, distance);
}

static struct position on_ellipse(const struct curve *curve, double angle)
{
    double along = curve->along * cos(angle * SPHERE_DEGREE);
    double across = curve->across * sin(angle * SPHERE_DEGREE);
    return destination(curve->origin, curve->azimuth + atan2(across, along) / SPHERE_DEGREE,
                       hypot(along, across));
}

static double tolerance_for(double radius)
{
    return fmax(MIN_TOLERANCE, radius * 0.0005);
}

bool tessellate_is_past_limit(const struct tessellation *tess)
{
    return tess->vertices > tess->limit;
}

bool tessellate_same_corner(struct position a, struct position b)
{
    return sphere_chord(a, b) < SAME_CORNER;
}

static struct ring *current_ring(struct tessellation *tess)
{
    return &tess->shape.rings[tess->shape.ring_count - 1];
}

static void add_vertex(struct tessellation *tess, struct position at)
{
    struct ring *ring = current_ring(tess);
    tess->vertices++;
    if (!ring->count || !tessellate_same_corner(ring->points[ring->count - 1], at))
        *MEM_PUSH(ring->points, ring->count) = at;
}

static void begin_ring(struct tessellation *tess, struct position at)
{
    (void)MEM_PUSH(tess->shape.rings, tess->shape.ring_count);
    add_vertex(tess, at);
}

/* Makes the last vertex exactly the first. */
static void end_ring(struct tessellation *tess)
{
    struct ring *ring = current_ring(tess);
    struct position first = ring->points[0];
    while (ring->count > 1 && tessellate_same_corner(ring->points[ring->count - 1], first))
        ring->count--;
    *MEM_PUSH(ring->points, ring->count) = first;
}

/* How far a piece of the curve is from the great circle through its ends. */
static double deviation(const struct curve *curve, double from, double to)
{
    struct vector normal =
        sphere_normal(sphere_vector(curve->at(curve, from)), sphere_vector(curve->at(curve, to)));
    double sine = sphere_length(normal);
    if (sine * SPHERE_RADIUS < curve->tolerance)
        return 0;
    double worst = 0;
    /* The middle alone would miss the S that a geodesic makes across the equator. */
    for (int quarter = 1; quarter <= 3; quarter++) {
        struct position at = curve->at(curve, from + (to - from) * quarter / 4);
        worst = fmax(worst, fabs(sphere_dot(normal, sphere_vector(at))));
    }
    return worst / sine * SPHERE_RADIUS;
}

/* Adds the vertices between the ends of a piece that turns by a right angle at most. */
static void add_between(struct tessellation *tess, const struct curve *curve, double from,
                        double to)
{
    double excess = deviation(curve, from, to) / curve->tolerance;
    if (excess <= 1)
        return;
    /* Deviation falls with the square of the length. The extra 5% usually avoids a second split. */
    int pieces = (int)ceil(sqrt(excess) * 1.05);
    double step = (to - from) / pieces;
    for (int i = 0; i < pieces && !tessellate_is_past_limit(tess); i++) {
        if (i > 0)
            add_vertex(tess, curve->at(curve, from + i * step));
        add_between(tess, curve, from + i * step, from + (i + 1) * step);
    }
}

static void add_edge(struct tessellation *tess, struct position to)
{
    const struct ring *ring = current_ring(tess);
    struct position from = ring->points[ring->count - 1];
    double chord = sphere_chord(from, to);
    /* An edge past the upper bound makes its polygon too large, and may have no unique geodesic. */
    if (chord > SHORT_EDGE && chord < 2000.0 * SHAPE_EXTENT_MAX_KM) {
        struct curve edge = {.at = on_geodesic, .origin = from, .tolerance = MIN_TOLERANCE};
        double length;
        geod_inverse(wgs84(), from.latitude, from.longitude, to.latitude, to.longitude, &length,
                     &edge.azimuth, NULL);
        add_between(tess, &edge, 0, length);
    }
    add_vertex(tess, to);
}

/* Continues along an ellipse from the angle that the ring has reached. */
static void add_arc(struct tessellation *tess, const struct curve *ellipse, double from, double to)
{
    int pieces = (int)ceil(fabs(to - from) / 90);
    for (int i = 0; i < pieces && !tessellate_is_past_limit(tess); i++) {
        double end = from + (to - from) * (i + 1) / pieces;
        add_between(tess, ellipse, from + (to - from) * i / pieces, end);
        add_vertex(tess, on_ellipse(ellipse, end));
    }
}

static void add_whole_ellipse(struct tessellation *tess, const struct curve *ellipse)
{
    begin_ring(tess, on_ellipse(ellipse, 0));
    add_arc(tess, ellipse, 0, 360);
    end_ring(tess);
}

void tessellate_ring(struct tessellation *tess, const struct position *corners, size_t count)
{
    begin_ring(tess, corners[0]);
    for (size_t i = 1; i < count && !tessellate_is_past_limit(tess); i++)
        add_edge(tess, corners[i]);
    if (!tessellate_same_corner(corners[count - 1], corners[0]))
        add_edge(tess, corners[0]);
    end_ring(tess);
}

void tessellate_ellipse(struct tessellation *tess, double major, double minor, double orientation)
{
    if (fabs(major - minor) <= MIN_TOLERANCE) {
        tess->shape.radius = fmax(major, minor);
        return;
    }
    struct curve ellipse = {.at = on_ellipse,
                            .origin = tess->shape.centre,
                            .azimuth = fmod(orientation, 360),
                            .along = fmax(major, MIN_HALF_WIDTH),
                            .across = fmax(minor, MIN_HALF_WIDTH),
                            .tolerance = tolerance_for(fmin(major, minor))};
    add_whole_ellipse(tess, &ellipse);
}

/* One side of a band. In a narrow band it is drawn finer, to keep clear of the other side. */
static struct curve band_side(struct position centre, double radius, double start, double width)
{
    return (struct curve){.at = on_ellipse,
                          .origin = centre,
                          .azimuth = fmod(start, 360),
                          .along = radius,
                          .across = radius,
                          .tolerance =
                              fmin(tolerance_for(radius), fmax(width / 4, MIN_HALF_WIDTH))};
}

void tessellate_arc_band(struct tessellation *tess, double inner, double outer, double start,
                         double opening)
{
    struct position centre = tess->shape.centre;
    if (inner < MIN_TOLERANCE)
        inner = 0;
    if (outer < MIN_TOLERANCE || (opening >= 360 && inner == 0)) {
        tess->shape.radius = outer;
        return;
    }
    outer = fmax(outer, inner + 2 * MIN_HALF_WIDTH);
    opening = fmax(opening, MIN_HALF_WIDTH / outer / SPHERE_DEGREE);
    struct curve near = band_side(centre, inner, start, outer - inner);
    struct curve far = band_side(centre, outer, start, outer - inner);
    if (opening >= 360) {
        add_whole_ellipse(tess, &far);
        add_whole_ellipse(tess, &near);
        return;
    }
    begin_ring(tess, on_ellipse(&near, 0));
    add_edge(tess, on_ellipse(&far, 0));
    add_arc(tess, &far, 0, opening);
    add_edge(tess, on_ellipse(&near, opening));
    if (inner > 0)
        add_arc(tess, &near, opening, 0);
    end_ring(tess);
}
