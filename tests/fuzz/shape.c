/* Every shape that is accepted lies on the globe, within its bounds and within the limits. */
#include "fuzz.h"

#include <math.h>

#include "geo/gml.h"
#include "geo/shape.h"

static void check_position(struct position position, struct bounds bounds)
{
    REQUIRE(fabs(position.latitude) <= 90 && fabs(position.longitude) <= 180);
    REQUIRE(position.latitude >= bounds.south && position.latitude <= bounds.north);
    REQUIRE(position.longitude >= bounds.west && position.longitude <= bounds.east);
}

static void check_shape(const struct shape *shape)
{
    struct bounds bounds = shape_bounds(shape);
    struct buf core = {0};
    REQUIRE(isfinite(shape->radius) && shape->radius >= 0);
    if (shape->ring_count == 0)
        check_position(shape->centre, bounds);
    for (const struct ring *ring = shape->rings; ring && ring < shape->rings + shape->ring_count;
         ring++) {
        REQUIRE(ring->count >= 4 && ring->count <= SHAPE_VERTICES_MAX + 1);
        REQUIRE(ring->points[0].latitude == ring->points[ring->count - 1].latitude);
        REQUIRE(ring->points[0].longitude == ring->points[ring->count - 1].longitude);
        for (size_t i = 0; i < ring->count; i++)
            check_position(ring->points[i], bounds);
    }
    shape_core_wkb(shape, &core);
    buf_free(&core);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error err;
    struct shape_list shapes = {0};
    struct strlist notes = {0};
    xmlDoc *doc = xml_parse((const char *)data, size, (struct xml_options){0}, &err);
    if (doc)
        gml_collect_shapes(xmlDocGetRootElement(doc), &shapes, &notes);
    for (size_t i = 0; i < shapes.count; i++)
        check_shape(&shapes.items[i]);
    require_utf8_list(&notes);
    shape_list_free(&shapes);
    strlist_free(&notes);
    xmlFreeDoc(doc);
    return 0;
}
