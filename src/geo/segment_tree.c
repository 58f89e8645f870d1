#include "geo/segment_tree.h"

#include <math.h>

#include "util/mem.h"

enum {
    LEAF_SEGMENTS = 4,
    CORNERS = 4
};

struct segment_tree {
    struct segment *segments;
    size_t count;
    struct point corners[CORNERS];  /* of a convex figure that holds the segments */
    struct segment_tree *halves[2]; /* NULL until a search needs them */
};

struct range {
    double low, high;
};

#define NO_RANGE ((struct range){INFINITY, -INFINITY})

static void extend(struct range *range, double value)
{
    range->low = value < range->low ? value : range->low;
    range->high = value > range->high ? value : range->high;
}

static double width(struct range range)
{
    return range.high - range.low;
}

static struct point longest_direction(const struct segment_tree *tree)
{
    struct point best = {0, 0};
    for (const struct segment *one = tree->segments; one < tree->segments + tree->count; one++) {
        struct point step = {one->to.x - one->from.x, one->to.y - one->from.y};
        if (step.x * step.x + step.y * step.y > best.x * best.x + best.y * best.y)
            best = step;
    }
    double length = hypot(best.x, best.y);
    return length > 0 ? (struct point){best.x / length, best.y / length} : (struct point){1, 0};
}

/* The point in axes whose x is the unit vector `axis`. */
static struct point rotated(struct point at, struct point axis)
{
    return (struct point){at.x * axis.x + at.y * axis.y, at.y * axis.x - at.x * axis.y};
}

/* The y at which the segments' lines pass `x`, in rotated axes. */
static struct range lines_at(const struct segment_tree *tree, struct point axis, double x)
{
    struct range range = NO_RANGE;
    for (const struct segment *one = tree->segments; one < tree->segments + tree->count; one++) {
        struct point from = rotated(one->from, axis), to = rotated(one->to, axis);
        if (fabs(to.x - from.x) <= fabs(to.y - from.y))
            return (struct range){-INFINITY, INFINITY};
        extend(&range, from.y + (x - from.x) * (to.y - from.y) / (to.x - from.x));
    }
    return range;
}

/* A rectangle along the longest segment, or a trapezium if that is smaller, as it is for a fan. */
static void set_corners(struct segment_tree *tree)
{
    struct point axis = longest_direction(tree);
    struct range along = NO_RANGE, across = NO_RANGE;
    for (size_t i = 0; i < 2 * tree->count; i++) {
        const struct segment *one = &tree->segments[i / 2];
        struct point end = rotated(i % 2 ? one->to : one->from, axis);
        extend(&along, end.x);
        extend(&across, end.y);
    }
    struct range near = lines_at(tree, axis, along.low), far = lines_at(tree, axis, along.high);
    if (width(near) + width(far) >= 2 * width(across))
        near = far = across;
    const struct point corners[CORNERS] = {{along.low, near.low},
                                           {along.high, far.low},
                                           {along.high, far.high},
                                           {along.low, near.high}};
    for (size_t i = 0; i < CORNERS; i++)
        tree->corners[i] = rotated(corners[i], (struct point){axis.x, -axis.y});
}

struct segment_tree *segment_tree_new(struct segment *segments, size_t count)
{
    if (!count)
        return NULL;
    struct segment_tree *tree = mem_alloc(sizeof *tree);
    tree->segments = segments;
    tree->count = count;
    set_corners(tree);
    return tree;
}

void segment_tree_free(struct segment_tree *tree)
{
    if (!tree)
        return;
    segment_tree_free(tree->halves[0]);
    segment_tree_free(tree->halves[1]);
    free(tree);
}

static double sum_of_ends(const struct segment *segment, bool of_x)
{
    return of_x ? segment->from.x + segment->to.x : segment->from.y + segment->to.y;
}

static int by_middle(const void *a, const void *b, void *of_x)
{
    double difference = sum_of_ends(a, *(bool *)of_x) - sum_of_ends(b, *(bool *)of_x);
    return (difference > 0) - (difference < 0);
}

static void split(struct segment_tree *tree)
{
    struct range x = NO_RANGE, y = NO_RANGE;
    if (tree->halves[0])
        return;
    for (size_t i = 0; i < tree->count; i++) {
        extend(&x, sum_of_ends(&tree->segments[i], true));
        extend(&y, sum_of_ends(&tree->segments[i], false));
    }
    bool of_x = width(x) > width(y);
    size_t half = tree->count / 2;
    qsort_r(tree->segments, tree->count, sizeof *tree->segments, by_middle, &of_x);
    tree->halves[0] = segment_tree_new(tree->segments, half);
    tree->halves[1] = segment_tree_new(tree->segments + half, tree->count - half);
}

/* Whether there is a gap wider than `margin` between the bounds, beside one of the sides of `a`. */
static bool is_apart(const struct segment_tree *a, const struct segment_tree *b, double margin)
{
    for (size_t side = 0; side < CORNERS; side++) {
        struct point from = a->corners[side], to = a->corners[(side + 1) % CORNERS];
        struct point normal = {to.y - from.y, from.x - to.x};
        struct range of_a = NO_RANGE, of_b = NO_RANGE;
        for (size_t i = 0; i < CORNERS; i++) {
            extend(&of_a, a->corners[i].x * normal.x + a->corners[i].y * normal.y);
            extend(&of_b, b->corners[i].x * normal.x + b->corners[i].y * normal.y);
        }
        double gap = margin * sqrt(normal.x * normal.x + normal.y * normal.y);
        if (of_b.low > of_a.high + gap || of_a.low > of_b.high + gap)
            return true;
    }
    return false;
}

static bool any_in_leaves(const struct segment_tree *a, const struct segment_tree *b,
                          segment_test *test, void *arg)
{
    for (size_t i = 0; i < a->count; i++)
        for (size_t j = a == b ? i + 1 : 0; j < b->count; j++)
            if (test(arg, &a->segments[i], &b->segments[j]))
                return true;
    return false;
}

bool segment_tree_any(struct segment_tree *a, struct segment_tree *b, double margin,
                      segment_test *test, void *arg)
{
    if (!a || !b || is_apart(a, b, margin) || is_apart(b, a, margin))
        return false;
    if (a->count <= LEAF_SEGMENTS && b->count <= LEAF_SEGMENTS)
        return any_in_leaves(a, b, test, arg);
    if (a->count < b->count) {
        split(b);
        return segment_tree_any(a, b->halves[0], margin, test, arg) ||
               segment_tree_any(a, b->halves[1], margin, test, arg);
    }
    split(a);
    struct segment_tree *first = a->halves[0], *second = a->halves[1];
    return segment_tree_any(first, a == b ? first : b, margin, test, arg) ||
           segment_tree_any(second, a == b ? second : b, margin, test, arg) ||
           (a == b && segment_tree_any(first, second, margin, test, arg));
}
