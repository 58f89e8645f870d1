#include "geo/polygon_match.h"

#include "geo/segment_tree.h"
#include "geo/sphere.h"

#define TOLERANCE (0.1 / SPHERE_RADIUS)

/* The cosine of 66 degrees: more than a polygon can span, and well short of the horizon. */
#define LEAST_DEPTH 0.4

/* The edges of a polygon, in the plane that touches the sphere at some centre. */
struct edges {
    struct segment *items;
    size_t count;
    bool is_clipped;
};

struct polygon_match {
    const struct shape *polygon;
    struct edges edges;
    struct segment_tree *tree;
    double margin; /* the tolerance, where the projection stretches it most */
};

/* Moves an end that is too far round the globe along its edge, towards the other end. */
static struct point projected_end(struct vector end, struct vector other)
{
    double part = end.z < LEAST_DEPTH ? (LEAST_DEPTH - end.z) / (other.z - end.z) : 0;
    struct vector step = sphere_minus(other, end);
    double depth = end.z + part * step.z;
    return (struct point){(end.x + part * step.x) / depth, (end.y + part * step.y) / depth};
}

static struct edges project(const struct shape *polygon, struct position centre)
{
    struct edges edges = {0};
    for (size_t r = 0; r < polygon->ring_count; r++) {
        const struct ring *ring = &polygon->rings[r];
        struct vector from = {0};
        for (size_t i = 0; i < ring->count; i++) {
            struct vector to = sphere_seen_from(centre, ring->points[i]);
            edges.is_clipped |= to.z < LEAST_DEPTH;
            if (i > 0 && (from.z > LEAST_DEPTH || to.z > LEAST_DEPTH))
                *MEM_PUSH(edges.items, edges.count) = (struct segment){
                    .from = projected_end(from, to), .to = projected_end(to, from)};
            from = to;
        }
    }
    return edges;
}

/* Positive when the point is to the left of the edge. */
static double turn(const struct segment *edge, struct point at)
{
    return (edge->to.x - edge->from.x) * (at.y - edge->from.y) -
           (edge->to.y - edge->from.y) * (at.x - edge->from.x);
}

/* Counts the edges that a ray to the east crosses. */
static bool encloses(const struct edges *edges, struct point at)
{
    bool is_inside = false;
    for (size_t i = 0; i < edges->count; i++) {
        const struct segment *edge = &edges->items[i];
        bool is_rising = edge->to.y > at.y;
        is_inside ^= is_rising != (edge->from.y > at.y) && (turn(edge, at) > 0) == is_rising;
    }
    return is_inside;
}

static bool contains(const struct shape *polygon, struct position at)
{
    struct edges edges = project(polygon, at);
    bool answer = !edges.is_clipped && encloses(&edges, (struct point){0, 0});
    free(edges.items);
    return answer;
}

static bool is_near(const struct segment *edge, struct point at, double margin)
{
    double dx = edge->to.x - edge->from.x, dy = edge->to.y - edge->from.y;
    double x = at.x - edge->from.x, y = at.y - edge->from.y;
    double along = x * dx + y * dy, square = dx * dx + dy * dy;
    double part = along <= 0 ? 0 : along >= square ? 1 : along / square;
    x -= part * dx;
    y -= part * dy;
    return x * x + y * y <= margin * margin;
}

/* Rounding decides the side of a point on the line, so a segment along that line needs more. */
static bool straddles(const struct segment *line, const struct segment *edge)
{
    double rounding = 1e-13 * hypot(line->to.x - line->from.x, line->to.y - line->from.y);
    double from = turn(line, edge->from), to = turn(line, edge->to);
    return from * to < 0 && fabs(from - to) > rounding;
}

static bool edges_meet(void *match, const struct segment *a, const struct segment *b)
{
    double margin = ((struct polygon_match *)match)->margin;
    return (straddles(a, b) && straddles(b, a)) || is_near(a, b->from, margin) ||
           is_near(a, b->to, margin) || is_near(b, a->from, margin) || is_near(b, a->to, margin);
}

struct polygon_match *polygon_match_new(const struct shape *polygon)
{
    struct polygon_match *match = mem_alloc(sizeof *match);
    match->polygon = polygon;
    match->edges = project(polygon, polygon->centre);
    match->tree = segment_tree_new(match->edges.items, match->edges.count);
    for (size_t i = 0; i < match->edges.count; i++) {
        struct point at = match->edges.items[i].from;
        match->margin = fmax(match->margin, TOLERANCE * (1 + at.x * at.x + at.y * at.y));
    }
    return match;
}

void polygon_match_free(struct polygon_match *match)
{
    segment_tree_free(match->tree);
    free(match->edges.items);
    free(match);
}

/* If no edges meet, each outline is wholly inside the other polygon or wholly outside it. */
bool polygon_match_meets(struct polygon_match *match, const struct shape *other)
{
    struct vector corner = sphere_seen_from(match->polygon->centre, other->rings[0].points[0]);
    if ((corner.z > LEAST_DEPTH && encloses(&match->edges, projected_end(corner, corner))) ||
        contains(other, match->polygon->rings[0].points[0]))
        return true;
    struct edges edges = project(other, match->polygon->centre);
    struct segment_tree *tree = segment_tree_new(edges.items, edges.count);
    bool answer = segment_tree_any(match->tree, tree, match->margin, edges_meet, match);
    segment_tree_free(tree);
    free(edges.items);
    return answer;
}
