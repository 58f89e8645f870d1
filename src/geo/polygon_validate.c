#include "geo/polygon_validate.h"

#include <float.h>

#include "geo/segment_tree.h"
#include "geo/sphere.h"

/* In the plane, where 1 is the earth's radius. */
#define ON_THE_LINE 1e-12 /* 6 micrometres: more than rounding can give */
#define JUST_INSIDE 1e-9  /* 6 millimetres */

struct edge {
    struct point from, to;
    struct point low, high; /* its bounding box */
    double length;
    size_t ring, number;
};

/* The polygon in the gnomonic projection, where its great circles are straight lines. */
struct projected_polygon {
    const struct shape *shape;
    struct edge *edges; /* ring by ring */
    size_t count;
};

struct position polygon_middle(const struct ring *ring)
{
    struct vector low = {1, 1, 1};
    struct vector high = {-1, -1, -1};
    for (size_t i = 0; i < ring->count; i++) {
        struct vector v = sphere_vector(ring->points[i]);
        low = (struct vector){fmin(low.x, v.x), fmin(low.y, v.y), fmin(low.z, v.z)};
        high = (struct vector){fmax(high.x, v.x), fmax(high.y, v.y), fmax(high.z, v.z)};
    }
    return sphere_position((struct vector){low.x + high.x, low.y + high.y, low.z + high.z});
}

static bool check_size(const struct shape *shape, struct error *err)
{
    struct vector centre = sphere_vector(shape->centre);
    double least_cosine = cos(SHAPE_EXTENT_MAX_KM * 1000.0 / SPHERE_RADIUS);
    for (const struct ring *ring = shape->rings; ring < shape->rings + shape->ring_count; ring++) {
        for (size_t i = 0; i < ring->count; i++)
            if (sphere_dot(centre, sphere_vector(ring->points[i])) < least_cosine)
                return FAIL(err, "it is too large: the limit is %d km from its middle",
                            SHAPE_EXTENT_MAX_KM);
        if (ring->count < 4)
            return FAIL(err, "a ring has too few points: it needs three different ones");
    }
    return true;
}

static struct point project(struct position centre, struct position at)
{
    struct vector v = sphere_seen_from(centre, at);
    return (struct point){v.x / v.z, v.y / v.z};
}

static struct edge make_edge(struct point from, struct point to, size_t ring, size_t number)
{
    return (struct edge){.from = from,
                         .to = to,
                         .low = {fmin(from.x, to.x), fmin(from.y, to.y)},
                         .high = {fmax(from.x, to.x), fmax(from.y, to.y)},
                         .length = hypot(to.x - from.x, to.y - from.y),
                         .ring = ring,
                         .number = number};
}

static void add_ring(struct projected_polygon *polygon, size_t index)
{
    const struct ring *ring = &polygon->shape->rings[index];
    struct point from = project(polygon->shape->centre, ring->points[0]);
    for (size_t i = 1; i < ring->count; i++) {
        struct point to = project(polygon->shape->centre, ring->points[i]);
        polygon->edges[polygon->count++] = make_edge(from, to, index, i - 1);
        from = to;
    }
}

/* Twice the area of the triangle; positive when the point is to the left of the edge. */
static double turn(const struct edge *edge, struct point at)
{
    return (edge->to.x - edge->from.x) * (at.y - edge->from.y) -
           (edge->to.y - edge->from.y) * (at.x - edge->from.x);
}

static int side(const struct edge *edge, struct point at)
{
    double distance = turn(edge, at);
    double slack = ON_THE_LINE * edge->length;
    return (distance > slack) - (distance < -slack);
}

/* For two edges whose boxes overlap. Within one ring touching counts too, except for neighbours. */
static bool edges_intersect(const struct projected_polygon *polygon, const struct edge *a,
                            const struct edge *b)
{
    int b_about_a = side(a, b->from) * side(a, b->to);
    if (b_about_a > 0)
        return false;
    int a_about_b = side(b, a->from) * side(b, a->to);
    if (a->ring != b->ring)
        return b_about_a < 0 && a_about_b < 0;
    size_t apart = a->number > b->number ? a->number - b->number : b->number - a->number;
    return a_about_b <= 0 && apart != 1 && apart != polygon->shape->rings[a->ring].count - 2;
}

static bool report_intersection(const struct projected_polygon *polygon, const struct edge *a,
                                const struct edge *b, struct error *err)
{
    const char *what = a->ring == b->ring   ? "a ring crosses or touches itself"
                       : a->ring && b->ring ? "two holes cross"
                                            : "a hole crosses the exterior ring";
    const struct position *ends = &polygon->shape->rings[a->ring].points[a->number];
    return FAIL(err, "%s between %.9g %.9g and %.9g %.9g", what, ends[0].latitude,
                ends[0].longitude, ends[1].latitude, ends[1].longitude);
}

struct crossing_search {
    const struct projected_polygon *polygon;
    struct error *err;
};

static bool boxes_overlap(const struct edge *a, const struct edge *b)
{
    return b->low.x <= a->high.x + ON_THE_LINE && a->low.x <= b->high.x + ON_THE_LINE &&
           b->low.y <= a->high.y + ON_THE_LINE && a->low.y <= b->high.y + ON_THE_LINE;
}

/* Reports the edge that starts further west. */
static bool is_crossing(void *arg, const struct segment *one, const struct segment *other)
{
    const struct crossing_search *search = arg;
    const struct edge *a = &search->polygon->edges[one->number];
    const struct edge *b = &search->polygon->edges[other->number];
    bool is_first = a->low.x < b->low.x || (a->low.x == b->low.x && a < b);
    return boxes_overlap(a, b) && edges_intersect(search->polygon, a, b) &&
           !report_intersection(search->polygon, is_first ? a : b, is_first ? b : a, search->err);
}

static bool check_crossings(const struct projected_polygon *polygon, struct error *err)
{
    struct segment *segments = mem_alloc(polygon->count * sizeof *segments);
    for (size_t i = 0; i < polygon->count; i++)
        segments[i] = (struct segment){polygon->edges[i].from, polygon->edges[i].to, i};
    struct segment_tree *tree = segment_tree_new(segments, polygon->count);
    bool has_crossing = segment_tree_any(tree, tree, JUST_INSIDE, is_crossing,
                                         &(struct crossing_search){polygon, err});
    segment_tree_free(tree);
    free(segments);
    return !has_crossing;
}

/*
 * 1 if the inside of this ring is to the left of its edges, -1 if to the right, 0 if it has none.
 */
static int winding(const struct edge *edges, size_t count)
{
    double area = 0;
    double perimeter = 0;
    for (size_t i = 0; i < count; i++) {
        area += turn(&edges[i], edges->from) / 2;
        perimeter += edges[i].length;
    }
    return (area > JUST_INSIDE * perimeter) - (area < -JUST_INSIDE * perimeter);
}

/*
 * The corner between two edges, moved a step to their left. The step is slightly skewed, because in
 * a symmetric figure it could otherwise slide along the ring that it touches.
 */
static struct point moved_corner(const struct edge *in, const struct edge *out, double step)
{
    double x = (in->from.y - in->to.y) / in->length + (out->from.y - out->to.y) / out->length;
    double y = (in->to.x - in->from.x) / in->length + (out->to.x - out->from.x) / out->length;
    double scale = step / fmax(hypot(x, y), DBL_EPSILON);
    double skew = hypot(x, y) / (2 * M_PI);
    return (struct point){in->to.x + (x - skew * y) * scale, in->to.y + (y + skew * x) * scale};
}

/*
 * Shrinking separates a hole from a ring that it only touches. A hole that passes through a ring at
 * a vertex then clearly crosses it.
 */
static void shrink(struct edge *edges, size_t count, double step)
{
    struct point first = moved_corner(&edges[count - 1], &edges[0], step);
    struct point from = first;
    for (size_t i = 0; i < count; i++) {
        struct point to = i + 1 < count ? moved_corner(&edges[i], &edges[i + 1], step) : first;
        edges[i] = make_edge(from, to, edges[i].ring, i);
        from = to;
    }
}

/* Counts the edges that a ray to the east crosses. */
static bool check_hole(const struct projected_polygon *polygon, size_t hole, struct point inside,
                       struct error *err)
{
    bool in_outline = false;
    bool in_other_hole = false;
    for (const struct edge *edge = polygon->edges; edge < polygon->edges + polygon->count; edge++) {
        if (inside.y < edge->low.y || inside.y >= edge->high.y || edge->ring == hole ||
            (turn(edge, inside) > 0) != (edge->to.y > edge->from.y))
            continue;
        if (edge->ring == 0)
            in_outline = !in_outline;
        else
            in_other_hole = !in_other_hole;
    }
    if (!in_outline)
        return FAIL(err, "hole %zu is outside the exterior ring", hole);
    if (in_other_hole)
        return FAIL(err, "hole %zu is inside another hole", hole);
    return true;
}

bool polygon_validate(const struct shape *shape, struct error *err)
{
    if (!check_size(shape, err))
        return false;
    size_t vertices = 0;
    for (size_t i = 0; i < shape->ring_count; i++)
        vertices += shape->rings[i].count;
    struct projected_polygon polygon = {.shape = shape,
                                        .edges = mem_alloc(vertices * sizeof *polygon.edges)};
    struct point *insides = mem_alloc(shape->ring_count * sizeof *insides);
    bool have_areas = true;
    for (size_t i = 0; i < shape->ring_count; i++) {
        size_t first = polygon.count;
        add_ring(&polygon, i);
        int sense = winding(polygon.edges + first, polygon.count - first);
        have_areas = have_areas && sense != 0;
        if (i > 0)
            shrink(polygon.edges + first, polygon.count - first, sense * JUST_INSIDE);
        insides[i] = polygon.edges[first].from;
    }
    /* A bow tie may have no area either, and the crossing is the more useful error. */
    bool ok = check_crossings(&polygon, err) &&
              (have_areas || FAIL(err, "a ring has no area: its points are on one line"));
    for (size_t i = 1; ok && i < shape->ring_count; i++)
        ok = check_hole(&polygon, i, insides[i], err);
    free(insides);
    free(polygon.edges);
    return ok;
}
