#include "geo/collect.h"

#include <math.h>

#include "geo/polygon_validate.h"

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

void collect_note_fault(struct strlist *notes, const char *fault)
{
    strlist_note(notes, "a location cannot be searched for: %s", fault);
}

bool collect_begin(struct shape_list *list, struct tessellation *out, struct strlist *notes)
{
    *out = (struct tessellation){
        .limit = smaller(SHAPE_VERTICES_MAX, SHAPE_LIST_VERTICES_MAX - list->vertices_read)};
    if (list->shapes_read++ == SHAPE_LIST_SHAPES_MAX)
        strlist_note(notes, "locations past the limit of %d shapes cannot be searched for",
                     SHAPE_LIST_SHAPES_MAX);
    return list->shapes_read <= SHAPE_LIST_SHAPES_MAX;
}

void collect_end(struct shape_list *list, struct tessellation *tess, const char *fault,
                 struct strlist *notes)
{
    list->vertices_read += smaller(tess->vertices, tess->limit);
    if (fault)
        collect_note_fault(notes, fault);
    if (!fault && !shape_list_has(list, &tess->shape))
        *MEM_PUSH(list->items, list->count) = tess->shape;
    else
        shape_free(&tess->shape);
}

bool collect_check_vertices(const struct tessellation *tess, struct error *err)
{
    if (!tessellate_is_past_limit(tess))
        return true;
    if (tess->limit < SHAPE_VERTICES_MAX)
        return FAIL(err, "the event has too many vertices: the limit is %d",
                    SHAPE_LIST_VERTICES_MAX);
    return FAIL(err, "it has too many vertices: the limit is %d", SHAPE_VERTICES_MAX);
}

void collect_circle(struct shape_list *list, struct position centre, double radius,
                    struct strlist *notes)
{
    struct tessellation tess;
    if (!collect_begin(list, &tess, notes))
        return;
    tess.shape = (struct shape){.kind = radius > 0 ? "Circle" : "Point",
                                .centre = centre,
                                .radius = fmin(radius, SHAPE_RADIUS_MAX_KM * 1000.0)};
    collect_end(list, &tess, radius < 0 ? "Circle: radius is negative" : NULL, notes);
}

static bool draw_polygon(struct tessellation *tess, const struct ring *corners, struct error *err)
{
    if (corners->count < 3)
        return FAIL(err, "a ring has too few points: it needs three");
    tessellate_ring(tess, corners->points, corners->count);
    if (!collect_check_vertices(tess, err))
        return false;
    tess->shape.centre = polygon_middle(&tess->shape.rings[0]);
    return polygon_validate(&tess->shape, err);
}

void collect_polygon(struct shape_list *list, const struct ring *corners, struct strlist *notes)
{
    struct tessellation tess;
    struct error err;
    if (!collect_begin(list, &tess, notes))
        return;
    tess.shape.kind = "Polygon";
    bool ok = draw_polygon(&tess, corners, &err) || FAIL(&err, "Polygon: %s", err.text);
    collect_end(list, &tess, ok ? NULL : err.text, notes);
}
