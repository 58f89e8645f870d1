/*
 * Finds the segments of two sets that are near each other, without trying every pair. A node's
 * bounds follow the direction of its segments, so that the long thin teeth of a jagged polygon do
 * not overlap as their boxes or circles would.
 */
#ifndef GEO_SEGMENT_TREE_H
#define GEO_SEGMENT_TREE_H

#include <stdbool.h>
#include <stddef.h>

struct point {
    double x, y;
};

struct segment {
    struct point from, to;
    size_t number; /* for the caller */
};

struct segment_tree;

/* Reorders the segments, now and during searches. They must outlive it. NULL if there are none. */
struct segment_tree *segment_tree_new(struct segment *segments, size_t count);
void segment_tree_free(struct segment_tree *tree);

typedef bool segment_test(void *arg, const struct segment *a, const struct segment *b);

/*
 * Whether `test` holds for some pair. It is tried on all pairs within `margin` of each other, and
 * on a few more. If the trees are the same, it is tried once on each such pair of two segments.
 */
bool segment_tree_any(struct segment_tree *a, struct segment_tree *b, double margin,
                      segment_test *test, void *arg);

#endif
