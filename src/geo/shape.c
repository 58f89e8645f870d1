#include "geo/shape.h"

#include <string.h>

#include "geo/sphere.h"

enum {
    WKB_BIG_ENDIAN = 0,
    WKB_POINT = 1,
    WKB_POLYGON = 3
};

static bool same_position(struct position a, struct position b)
{
    return a.latitude == b.latitude && a.longitude == b.longitude;
}

static bool same_ring(const struct ring *a, const struct ring *b)
{
    bool same = a->count == b->count;
    for (size_t i = 0; same && i < a->count; i++)
        same = same_position(a->points[i], b->points[i]);
    return same;
}

static bool same_shape(const struct shape *a, const struct shape *b)
{
    bool same = same_position(a->centre, b->centre) && a->radius == b->radius &&
                a->ring_count == b->ring_count;
    for (size_t i = 0; same && i < a->ring_count; i++)
        same = same_ring(&a->rings[i], &b->rings[i]);
    return same;
}

bool shape_list_has(const struct shape_list *list, const struct shape *shape)
{
    for (size_t i = 0; i < list->count; i++)
        if (same_shape(&list->items[i], shape))
            return true;
    return false;
}

static uint64_t bits_of(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static void add_wkb_position(struct buf *out, struct position at)
{
    const uint64_t values[] = {bits_of(at.longitude), bits_of(at.latitude)};
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        buf_add_be32(out, (uint32_t)(values[i] >> 32));
        buf_add_be32(out, (uint32_t)values[i]);
    }
}

/* The next pseudo-random offset of up to 1 cm either way, scaled to the unit sphere. */
static double next_offset(uint64_t *state)
{
    *state = (*state ^ (*state >> 31)) * UINT64_C(6364136223846793005) + 1;
    return ((double)(*state >> 32) / UINT32_MAX * 2 - 1) * 0.01 / SPHERE_RADIUS;
}

/*
 * PostGIS decides what is inside by counting the edges that a line from the point crosses, and
 * miscounts when that line grazes a vertex. Symmetry and round coordinates cause that: a diamond
 * around 45 N 0 E does not contain its own centre. Slightly perturbed vertices avoid it.
 */
static struct position perturb(struct position at)
{
    uint64_t state = bits_of(at.latitude);
    (void)next_offset(&state);
    state += bits_of(at.longitude);
    (void)next_offset(&state);
    struct vector v = sphere_vector(at);
    v.x += next_offset(&state);
    v.y += next_offset(&state);
    v.z += next_offset(&state);
    return sphere_position(v);
}

void shape_core_wkb(const struct shape *shape, struct buf *out)
{
    buf_putc(out, WKB_BIG_ENDIAN);
    if (!shape->ring_count) {
        buf_add_be32(out, WKB_POINT);
        add_wkb_position(out, shape->centre);
        return;
    }
    buf_add_be32(out, WKB_POLYGON);
    buf_add_be32(out, (uint32_t)shape->ring_count);
    for (const struct ring *ring = shape->rings; ring < shape->rings + shape->ring_count; ring++) {
        buf_add_be32(out, (uint32_t)ring->count);
        for (size_t i = 0; i < ring->count; i++)
            add_wkb_position(out, perturb(ring->points[i]));
    }
}

struct wkb_reader {
    const unsigned char *at;
    size_t left;
};

/* Past the end, the number is 0. */
static uint64_t read_number(struct wkb_reader *reader, size_t bytes)
{
    uint64_t number = 0;
    for (; bytes > 0 && reader->left > 0; bytes--, reader->left--)
        number = number << 8 | *reader->at++;
    return bytes ? 0 : number;
}

static double read_double(struct wkb_reader *reader)
{
    uint64_t bits = read_number(reader, sizeof bits);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

bool shape_read_polygon_wkb(struct shape *shape, const void *wkb, size_t len)
{
    struct wkb_reader reader = {wkb, len};
    if (read_number(&reader, 1) != WKB_BIG_ENDIAN || read_number(&reader, 4) != WKB_POLYGON)
        return false;
    for (uint64_t rings = read_number(&reader, 4); rings > 0; rings--) {
        uint64_t count = read_number(&reader, 4);
        if (count == 0 || count > reader.left / (2 * sizeof(double)))
            return false;
        struct ring *ring = MEM_PUSH(shape->rings, shape->ring_count);
        *ring = (struct ring){mem_alloc(count * sizeof *ring->points), count};
        for (size_t i = 0; i < count; i++) {
            ring->points[i].longitude = read_double(&reader);
            ring->points[i].latitude = read_double(&reader);
        }
    }
    return shape->ring_count > 0 && reader.left == 0;
}

static void extend_bounds(struct bounds *box, struct position at)
{
    *box = (struct bounds){fmin(box->south, at.latitude), fmin(box->west, at.longitude),
                           fmax(box->north, at.latitude), fmax(box->east, at.longitude)};
}

/* A great circle bulges towards the pole, so it may pass the latitude of both ends. */
static void extend_bounds_by_bulge(struct bounds *box, struct position from, struct position to)
{
    struct vector a = sphere_vector(from);
    struct vector b = sphere_vector(to);
    struct vector normal = sphere_normal(a, b);
    double first_climb = sphere_cross(normal, a).z;
    if (first_climb * sphere_cross(normal, b).z >= 0)
        return;
    double top = atan2(hypot(normal.x, normal.y), fabs(normal.z)) / SPHERE_DEGREE;
    extend_bounds(box, (struct position){copysign(top, first_climb), from.longitude});
}

static struct bounds point_bounds(struct position at)
{
    return (struct bounds){at.latitude, at.longitude, at.latitude, at.longitude};
}

static struct bounds outline_bounds(const struct shape *shape)
{
    const struct ring *ring = &shape->rings[0];
    struct bounds box = point_bounds(ring->points[0]);
    bool round_pole = false; /* then it crosses the date line an odd number of times */
    for (size_t i = 1; i < ring->count; i++) {
        struct position from = ring->points[i - 1];
        extend_bounds(&box, ring->points[i]);
        extend_bounds_by_bulge(&box, from, ring->points[i]);
        if (fabs(ring->points[i].longitude - from.longitude) > 180) {
            round_pole = !round_pole;
            box.west = -180;
            box.east = 180;
        }
    }
    if (round_pole)
        extend_bounds(&box, (struct position){copysign(90, shape->centre.latitude), 0});
    return box;
}

struct bounds shape_bounds(const struct shape *shape)
{
    const double shortest_degree = 110574; /* metres, of latitude at the equator */
    struct bounds box = shape->ring_count ? outline_bounds(shape) : point_bounds(shape->centre);
    double margin = (shape->radius + 1) / shortest_degree;
    box.south = fmax(box.south - margin, -90);
    box.north = fmin(box.north + margin, 90);
    /* Degrees of longitude are shortest at the latitude farthest from the equator. */
    margin /= cos(fmax(-box.south, box.north) * SPHERE_DEGREE);
    box.west -= margin;
    box.east += margin;
    if (box.west < -180 || box.east > 180) {
        box.west = -180;
        box.east = 180;
    }
    return box;
}

void shape_free(struct shape *shape)
{
    for (size_t i = 0; i < shape->ring_count; i++)
        free(shape->rings[i].points);
    free(shape->rings);
    *shape = (struct shape){0};
}

void shape_list_free(struct shape_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        shape_free(&list->items[i]);
    free(list->items);
    *list = (struct shape_list){0};
}
