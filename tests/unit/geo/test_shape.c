/* Reading shapes. How PostGIS matches them is tested in tests/service/geo. */
#include <geodesic.h>

#include "../unit.h"
#include "geo/gml.h"
#include "geo/sphere.h"

#define GML " xmlns='http://www.opengis.net/gml'"
#define WGS84 " srsName='urn:ogc:def:crs:EPSG::4326'"
#define POINT(pos) "<Point" WGS84 "><pos>" pos "</pos></Point>"
#define CIRCLE(radius) "<Circle" WGS84 "><pos>10 20</pos>" radius "</Circle>"
#define RING(side, list) "<" side "><LinearRing><posList>" list "</posList></LinearRing></" side ">"
#define OUTER(list) RING("exterior", list)
#define HOLE(list) RING("interior", list)
#define POLYGON(rings) "<Polygon" WGS84 ">" rings "</Polygon>"
#define SQUARE OUTER("0 0  0 .04  .04 .04  .04 0  0 0")
#define BAND(inner, outer, opening)                                                                \
    "<ArcBand><pos>10 20</pos><innerRadius>" inner "</innerRadius><outerRadius>" outer             \
    "</outerRadius><startAngle>0</startAngle>" opening "</ArcBand>"
#define COORDINATES(text) "<Point srsName='epsg:4326'><coordinates>" text "</coordinates></Point>"
#define ELLIPSE(orientation)                                                                       \
    "<Ellipse" WGS84                                                                               \
    "><pos>10 "                                                                                    \
    "20</pos><semiMajorAxis>900</semiMajorAxis><semiMinorAxis>50</semiMinorAxis>" orientation      \
    "</Ellipse>"
#define OPENING(degrees) "<openingAngle>" degrees "</openingAngle>"

static struct geod_geodesic wgs84;

static xmlDoc *parse(const char *xml)
{
    struct error err;
    xmlDoc *doc = xml_parse(xml, strlen(xml), (struct xml_options){0}, &err);
    if (!doc)
        fail_msg("%s", err.text);
    return doc;
}

static bool try_read(const char *xml, struct shape *shape, struct error *err)
{
    xmlDoc *doc = parse(xml);
    bool ok = gml_read_shape(xmlDocGetRootElement(doc), shape, err);
    xmlFreeDoc(doc);
    return ok;
}

static PRINTF_LIKE(1, 2) struct shape read_shape(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *xml = mem_vformat(format, args);
    va_end(args);
    struct shape shape = {0};
    struct error err;
    if (!try_read(xml, &shape, &err))
        fail_msg("%s: %.500s", err.text, xml);
    free(xml);
    return shape;
}

static void assert_refused(const char *xml, const char *cause)
{
    struct shape shape;
    struct error err;
    if (try_read(xml, &shape, &err))
        fail_msg("taken: %.500s", xml);
    assert_contains(err.text, cause);
}

static void assert_same(const char *xml, const char *other_xml)
{
    struct shape shapes[] = {read_shape("%s", xml), read_shape("%s", other_xml)};
    struct buf wkb[2] = {0};
    shape_core_wkb(&shapes[0], &wkb[0]);
    shape_core_wkb(&shapes[1], &wkb[1]);
    if (wkb[0].len != wkb[1].len || memcmp(wkb[0].data, wkb[1].data, wkb[0].len) != 0 ||
        fabs(shapes[0].radius - shapes[1].radius) > 1e-6)
        fail_msg("%s differs from %s", other_xml, xml);
    for (size_t i = 0; i < 2; i++) {
        shape_free(&shapes[i]);
        buf_free(&wkb[i]);
    }
}

/* Returns the number of shapes, and the notes one to a line. */
static size_t collect(const char *xml, struct buf *lines)
{
    xmlDoc *doc = parse(xml);
    struct shape_list list = {0};
    struct strlist notes = {0};
    gml_collect_shapes(xmlDocGetRootElement(doc), &list, &notes);
    buf_free(lines);
    for (size_t i = 0; i < notes.count; i++)
        buf_printf(lines, "%s\n", notes.items[i]);
    size_t count = list.count;
    strlist_free(&notes);
    shape_list_free(&list);
    xmlFreeDoc(doc);
    return count;
}

TEST(a_point_goes_to_postgis_longitude_first)
{
    struct shape shape = read_shape(POINT("1 -2"));
    struct buf wkb = {0};
    shape_core_wkb(&shape, &wkb);
    assert_int_equal(wkb.len, 21);
    assert_memory_equal(wkb.data, "\0\0\0\0\1\xc0\0\0\0\0\0\0\0\x3f\xf0\0\0\0\0\0\0", 21);
    assert_true(shape.radius == 0);
    buf_free(&wkb);
    shape_free(&shape);
}

TEST(other_spellings_give_the_same_shape)
{
    static const char *const pairs[][2] = {
        {POINT("10 20"), POINT("\n +1e1\t20.0 <!-- height --> 35 ")},
        {POINT("10 20"), "<Point srsName='epsg:4326'><coordinates>10,20</coordinates></Point>"},
        {POINT("10 20"),
         "<Point srsName='urn:x-ogc:def:crs:EPSG:6.6:4979'><pos>10 20</pos></Point>"},
        {POINT("10 20"),
         "<Point srsName='http://www.opengis.net/def/crs/EPSG/0/4326'><pos>10 20</pos></Point>"},
        {POINT("41.5 -71.25"), COORDINATES("41:30:00N 71:15:00W")},
        {POINT("41.5 -71.25"), COORDINATES("071:15:00.0 w, 41:30 n")},
        {POINT("41.5 -71.25"), COORDINATES("N41.5 W 71.25 12")},
        {POINT("-0.5 71.25"), POINT("-0:30:00 71.25E")},
        {POINT("-41.5 71.25"), COORDINATES("41\u00b0 30' 0\" S 71\u00b015\u2032E")},
        {POINT("41.5 71"), COORDINATES("41.5\u00b0 71\u00b0")},
        {POINT("41.5 -71.25"),
         "<Point><coordinates decimal=',' cs=';'>41,5;-71,25</coordinates></Point>"},
        {ELLIPSE("<orientation>90</orientation>"),
         ELLIPSE("<orientation uom='rad'>90</orientation>")},
        {"<ArcBand><pos>1 2</pos><innerRadius>5</innerRadius><outerRadius>90</outerRadius>"
         "<startAngle>3</startAngle>" OPENING("120") "</ArcBand>",
         "<ArcBand><pos>1 2</pos><innerRadius>5</innerRadius><outerRadius>90</outerRadius>"
         "<startAngle uom='rad'>3</startAngle><openingAngle "
         "uom='rad'>120</openingAngle></ArcBand>"},
        {POLYGON(SQUARE), POLYGON(RING("outerBoundaryIs", "0 0  0 .04  .04 .04  .04 0  0 0"))},
        {POINT("10 20"), CIRCLE("<radius>0</radius>")},
        {CIRCLE("<radius>1500</radius>"), CIRCLE("<radius uom='km'>1.5</radius>")},
        {CIRCLE("<radius>30.48</radius>"), CIRCLE("<radius uom='EPSG:9002'>100</radius>")},
        {CIRCLE("<radius>9</radius>"), "<Sphere><pos>10 20 5</pos><radius>9</radius></Sphere>"},
        {CIRCLE("<radius>9</radius>"), BAND("0", "9", OPENING("360"))},
        {BAND("5", "90", OPENING("360")),
         BAND("5", "90", "<openingAngle uom='urn:ogc:def:uom:EPSG::9101'>6.2832</openingAngle>")},
        {POLYGON(SQUARE), POLYGON(OUTER("0 0  0 .04  0 .04  .04 .04  .04 0"))},
        {POLYGON(SQUARE), POLYGON(OUTER("0 0 7  0 .04 7  .04 .04 7  .04 0 7  0 0 7"))},
        {POLYGON(SQUARE),
         POLYGON("<exterior><LinearRing><pos>0 0</pos><pos>0 .04</pos><pos>.04 "
                 ".04</pos><pos>.04 0</pos><pos>0 0</pos></LinearRing></exterior>")},
        {POLYGON(SQUARE), POLYGON("<exterior><LinearRing><coordinates>0,0 0,.04 .04,.04 .04,0 0,0"
                                  "</coordinates></LinearRing></exterior>")},
        {POLYGON(SQUARE), "<Prism srsName='EPSG:4979'><base><Polygon>" SQUARE "</Polygon></base>"
                          "<height>3</height></Prism>"},
    };
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        assert_same(pairs[i][0], pairs[i][1]);
}

TEST(degrees_minutes_and_seconds_equal_their_decimal_form)
{
    uint64_t seed = 4119;
    for (int i = 0; i < 500; i++) {
        int north = (int)unit_random(&seed, 90 * UINT64_C(3600));
        int west = (int)unit_random(&seed, 180 * UINT64_C(3600));
        struct shape shape =
            read_shape(COORDINATES("%d:%02d:%02dN %03d:%d:%dW"), north / 3600, north / 60 % 60,
                       north % 60, west / 3600, west / 60 % 60, west % 60);
        assert_true(fabs(shape.centre.latitude - north / 3600.0) < 1e-12);
        assert_true(fabs(shape.centre.longitude + west / 3600.0) < 1e-12);
    }
}

TEST(a_bad_value_is_refused_with_its_cause)
{
    static const char *const cases[][2] = {
        {"<LineString/>", "LineString is not one of the shapes"},
        {"<Point srsName='EPSG:3463'><pos>1 2</pos></Point>", "EPSG:3463 is not WGS 84"},
        {"<Point srsName='urn:ogc:def:crs:OGC:1.3:CRS84'><pos>1 2</pos></Point>", "CRS84 is not"},
        {"<Point><pos srsName='EPSG:43260'>1 2</pos></Point>", "EPSG:43260 is not"},
        {"<Point/>", "Point: it has no pos"},
        {POINT("1"), "two or three numbers"},
        {POINT("1 2 3 4"), "two or three numbers"},
        {POINT("1,5 2,5"), "\"1,5\" in pos is not"},
        {POINT("NaN 2"), "\"NaN\""},
        {POINT("0x10 2"), "\"0x10\""},
        {POINT("1e999 2"), "\"1e999\""},
        {COORDINATES("41:60:00N 71:00:00W"), "\"41:60:00N\""},
        {COORDINATES("41.5:30N 71W"), "\"41.5:30N\""},
        {COORDINATES("-41N 71W"), "\"-41N\""},
        {COORDINATES("41N 71S"), "both coordinates are latitudes"},
        {CIRCLE("<radius>5N</radius>"), "\"5N\" in radius"},
        {POINT("-96 30"), "the axes look swapped"},
        {POINT("30 180.1"), "longitude 180.1"},
        {CIRCLE(""), "no radius"},
        {CIRCLE("<radius>-1</radius>"), "radius is negative"},
        {CIRCLE("<radius uom='EPSG:9102'>1</radius>"), "not a known unit of length"},
        {CIRCLE("<radius uom='km'>1e308</radius>"), "radius is too large"},
        {BAND("9", "5", OPENING("10")), "innerRadius must be less"},
        {BAND("5", "9", OPENING("0")), "openingAngle is 0"},
        {BAND("5", "9", OPENING("400")), "openingAngle is 400"},
        {BAND("5", "3500001", OPENING("10")), "the limit is 3500 km"},
        {BAND("3000000", "3000000.1", OPENING("360")), "too many vertices"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(cases[i][0], cases[i][1]);
}

TEST(a_bad_polygon_is_refused_with_its_cause)
{
    static const char *const cases[][2] = {
        {POLYGON(""), "no exterior"},
        {POLYGON(SQUARE SQUARE), "more than one exterior"},
        {POLYGON(OUTER("0 0 1 1")), "too few points"},
        {POLYGON(OUTER("0 0 0 0 0 0 0 0")), "too few points"},
        {POLYGON(OUTER("0 0 0 1 1 1 0")), "7 numbers"},
        {POLYGON(OUTER("0 0 0 .01 0 .02 0 0")), "no area"},
        {POLYGON(OUTER("0 0 1 1 0 1 1 0 0 0")), "crosses or touches itself"},
        {POLYGON(OUTER("0 0 0 180 45 90 0 0")), "too large"},
        {POLYGON(OUTER("-90 -180 -90 180 90 180 90 -180 -90 -180")), "too large"},
        {POLYGON(SQUARE HOLE("1 1 1 2 2 2")), "hole 1 is outside"},
        {POLYGON(SQUARE HOLE(".01 .01 .02 .01 .02 .05")), "a hole crosses the exterior"},
        {POLYGON(SQUARE HOLE(".01 0 .02 .01 .03 0 .02 -.01")), "a hole crosses the exterior"},
        {POLYGON(SQUARE HOLE(".01 .01 .01 .03 .03 .02") HOLE(".03 .01 .03 .03 .005 .02")),
         "two holes cross"},
        {POLYGON(SQUARE HOLE(".01 .01 .01 .03 .03 .02") HOLE(".015 .02 .02 .02 .02 .021")),
         "hole 2 is inside another"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(cases[i][0], cases[i][1]);
}

TEST(holes_may_touch_the_exterior_and_each_other)
{
    struct shape shape =
        read_shape(POLYGON(SQUARE HOLE("0 0 .01 .02 .02 .01") HOLE(".02 .01 .03 0 .03 .02")));
    assert_int_equal(shape.ring_count, 3);
    shape_free(&shape);
}

static void add_round_polygon(struct buf *xml, int positions, double longitude)
{
    buf_puts(xml, "<Polygon" WGS84 "><exterior><posList>");
    for (int i = 0; i < positions; i++) {
        double angle = 2 * M_PI * i / (positions - 1);
        buf_printf(xml, "%.9f %.9f ", sin(angle) / 10, longitude + cos(angle) / 10);
    }
    buf_puts(xml, "</posList></exterior></Polygon>");
}

TEST(the_limits_are_as_stated)
{
    struct buf xml = {0};
    struct buf notes = {0};
    add_round_polygon(&xml, SHAPE_VERTICES_MAX + 1, 0);
    assert_refused(xml.data, "too many vertices: the limit is 10000");

    buf_free(&xml);
    buf_puts(&xml, "<event>");
    for (int i = 0; i < 3; i++)
        add_round_polygon(&xml, SHAPE_VERTICES_MAX, i);
    buf_puts(&xml, POINT("1 2") "</event>");
    assert_int_equal(collect(xml.data, &notes), 3);
    assert_contains(buf_text(&notes), "the event has too many vertices: the limit is 20000");

    buf_free(&xml);
    buf_puts(&xml, "<event>");
    for (int i = 0; i <= SHAPE_LIST_SHAPES_MAX; i++)
        buf_printf(&xml, POINT("1 %de-3"), i);
    buf_puts(&xml, "</event>");
    assert_int_equal(collect(xml.data, &notes), SHAPE_LIST_SHAPES_MAX);
    assert_contains(buf_text(&notes), "limit of 1000 shapes");
    buf_free(&xml);
    buf_free(&notes);
}

TEST(an_event_keeps_its_good_locations_and_notes_the_rest)
{
    static const struct {
        const char *xml;
        size_t count;
        const char *note;
    } cases[] = {
        {"<a>" POINT("1 2") "<b>" POINT("1 2") POINT("1 3") "</b></a>", 2, NULL},
        {"<a><serviceBoundary>" POLYGON(SQUARE) "</serviceBoundary></a>", 0, NULL},
        {"<a><Point>of order</Point><Circle><name>friends</name></Circle></a>", 0, NULL},
        {"<a>" POINT("99 2") POINT("1 3") "</a>", 1, "latitude 99"},
        {"<Point" GML "><pos>1 2</pos></Point>", 1, "no srsName"},
        {"<Point xmlns='urn:opengis:specification:gml:schema-xsd:feature:v3.0'>"
         "<coordinates>1:02:03N 4:05:06W</coordinates></Point>",
         1, "no srsName"},
        {"<location><Point><coordinates>1,2</coordinates></Point></location>", 1, "no srsName"},
        {ELLIPSE("<orientation uom='rad'>90</orientation>"), 1, "is read as degrees"},
        {ELLIPSE("<orientation uom='rad'>900</orientation>"), 1, "orientation is suspect"},
        {ELLIPSE("<orientation uom='rad'>6.28</orientation>"), 1, NULL},
        {"<LineString" GML "><posList>1 2 3 4</posList></LineString>", 0, "LineString is not"},
        {"<MultiPoint" GML " srsName='EPSG:3857'><Point><pos>1 2</pos></Point></MultiPoint>", 0,
         "EPSG:3857"},
    };
    struct buf notes = {0};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_int_equal(collect(cases[i].xml, &notes), cases[i].count);
        if (cases[i].note)
            assert_contains(buf_text(&notes), cases[i].note);
        else
            assert_string_equal(buf_text(&notes), "");
    }
    buf_free(&notes);
}

static double between(uint64_t *seed, double low, double high)
{
    return low + (high - low) * (double)unit_random(seed, 1000000) / 1000000;
}

/* Often on or beside a pole or the date line. */
static struct position any_centre(uint64_t *seed)
{
    const double latitudes[] = {90, -90, 89.99, 0, between(seed, -90, 90), between(seed, -70, 70)};
    const double longitudes[] = {180, -180, 179.99, 0, between(seed, -180, 180)};
    return (struct position){latitudes[unit_random(seed, COUNT_OF(latitudes))],
                             longitudes[unit_random(seed, COUNT_OF(longitudes))]};
}

static struct position travel(struct position from, double azimuth, double distance)
{
    struct position to;
    geod_direct(&wgs84, from.latitude, from.longitude, azimuth, distance, &to.latitude,
                &to.longitude, NULL);
    return to;
}

/* A place on the great circle that PostGIS draws to vertex `i`. */
static struct position on_edge(const struct ring *ring, size_t i, double part)
{
    struct vector a = sphere_vector(ring->points[i - 1]);
    struct vector step = sphere_minus(sphere_vector(ring->points[i]), a);
    return sphere_position(
        (struct vector){a.x + part * step.x, a.y + part * step.y, a.z + part * step.z});
}

static void assert_in_bounds(struct bounds box, struct position at)
{
    if (at.latitude < box.south || at.latitude > box.north || at.longitude < box.west ||
        at.longitude > box.east)
        fail_msg("%.9f %.9f is outside the bounds", at.latitude, at.longitude);
}

TEST(an_ellipse_keeps_to_its_curve_and_within_its_bounds)
{
    uint64_t seed = 1;
    for (int round = 0; round < 300; round++) {
        struct position centre = any_centre(&seed);
        double major = pow(10, between(&seed, 1, 6.5));
        double minor = major * between(&seed, 0.2, 0.9);
        double orientation = between(&seed, -360, 360);
        struct shape shape = read_shape(
            "<Ellipse><pos>%.17g %.17g</pos><semiMajorAxis>%.17g</semiMajorAxis>"
            "<semiMinorAxis>%.17g</semiMinorAxis><orientation uom='rad'>%.17g"
            "</orientation></Ellipse>",
            centre.latitude, centre.longitude, major, minor, orientation * SPHERE_DEGREE);
        struct bounds box = shape_bounds(&shape);
        assert_in_bounds(box, centre);
        assert_int_equal(shape.ring_count, 1);
        for (size_t i = 1; i < shape.rings->count; i++) {
            struct position at = on_edge(shape.rings, i, between(&seed, 0, 1));
            double distance, azimuth;
            geod_inverse(&wgs84, centre.latitude, centre.longitude, at.latitude, at.longitude,
                         &distance, &azimuth, NULL);
            double x = distance * cos((azimuth - orientation) * SPHERE_DEGREE) / major;
            double y = distance * sin((azimuth - orientation) * SPHERE_DEGREE) / minor;
            double off = (hypot(x, y) - 1) * hypot(x, y) / hypot(x / major, y / minor);
            assert_true(fabs(off) + shape.radius < fmax(1, minor / 1000));
            assert_in_bounds(box, at);
        }
        shape_free(&shape);
    }
}

TEST(a_long_edge_follows_the_geodesic)
{
    uint64_t seed = 2;
    for (int round = 0; round < 100; round++) {
        struct position a = any_centre(&seed);
        double azimuth = between(&seed, -180, 180);
        double length = pow(10, between(&seed, 3, 6.6));
        struct position b = travel(a, azimuth, length);
        struct position c = travel(a, azimuth + 30, length / 2);
        struct shape shape =
            read_shape(POLYGON(OUTER("%.17g %.17g %.17g %.17g %.17g %.17g")), a.latitude,
                       a.longitude, b.latitude, b.longitude, c.latitude, c.longitude);
        struct bounds box = shape_bounds(&shape);
        for (size_t i = 1; sphere_chord(shape.rings->points[i - 1], b) > 0; i++) {
            struct position at = on_edge(shape.rings, i, between(&seed, 0, 1));
            double distance;
            geod_inverse(&wgs84, a.latitude, a.longitude, at.latitude, at.longitude, &distance,
                         NULL, NULL);
            assert_true(sphere_chord(at, travel(a, azimuth, distance)) + shape.radius < 1);
            assert_in_bounds(box, at);
        }
        shape_free(&shape);
    }
}

TEST(a_circle_is_within_its_bounds)
{
    uint64_t seed = 3;
    for (int round = 0; round < 500; round++) {
        struct position centre = any_centre(&seed);
        double radius = pow(10, between(&seed, 0, 7.5));
        struct shape shape = read_shape(
            "<Circle><pos>%.17g %.17g</pos><radius>%.17g</radius>"
            "</Circle>",
            centre.latitude, centre.longitude, radius);
        for (int azimuth = 0; azimuth < 360; azimuth += 10)
            assert_in_bounds(shape_bounds(&shape), travel(centre, azimuth, radius));
        shape_free(&shape);
    }
}

/* A corner on a grid, where whole numbers give an exact answer. */
struct cell {
    int x, y;
};

static int cross(struct cell a, struct cell b, struct cell c)
{
    return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
}

static bool lies_on(struct cell a, struct cell b, struct cell c)
{
    return !cross(a, b, c) && (a.x - c.x) * (b.x - c.x) + (a.y - c.y) * (b.y - c.y) <= 0;
}

/* The ring is closed, and `count` is its number of edges. */
static bool is_simple(const struct cell *ring, size_t count)
{
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < count; j++) {
            struct cell a = ring[i], b = ring[i + 1], c = ring[j], d = ring[j + 1];
            if (j != i && j != (i + 1) % count && lies_on(a, b, c))
                return false;
            if (cross(a, b, c) * cross(a, b, d) < 0 && cross(c, d, a) * cross(c, d, b) < 0)
                return false;
        }
    return true;
}

TEST(a_ring_is_accepted_exactly_when_it_is_simple)
{
    uint64_t seed = 4;
    int taken = 0;
    for (int round = 0; round < 5000; round++) {
        struct cell ring[8];
        size_t count = 3 + unit_random(&seed, 5);
        struct buf xml = {0};
        bool repeats = false;
        buf_puts(&xml, "<Polygon><exterior><posList srsDimension='2'>");
        for (size_t i = 0; i <= count; i++) {
            struct cell any = {(int)unit_random(&seed, 5), (int)unit_random(&seed, 5)};
            ring[i] = i < count ? any : ring[0];
            repeats = repeats || (i && ring[i].x == ring[i - 1].x && ring[i].y == ring[i - 1].y);
            buf_printf(&xml, "%de-4 %de-4 ", ring[i].y, ring[i].x);
        }
        buf_puts(&xml, "</posList></exterior></Polygon>");
        struct shape shape = {0};
        struct error err;
        if (!repeats && try_read(xml.data, &shape, &err) != is_simple(ring, count))
            fail_msg("misjudged: %s", xml.data);
        taken += shape.ring_count > 0;
        shape_free(&shape);
        buf_free(&xml);
    }
    assert_true(taken > 500);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_point_goes_to_postgis_longitude_first),
        cmocka_unit_test(other_spellings_give_the_same_shape),
        cmocka_unit_test(degrees_minutes_and_seconds_equal_their_decimal_form),
        cmocka_unit_test(a_bad_value_is_refused_with_its_cause),
        cmocka_unit_test(a_bad_polygon_is_refused_with_its_cause),
        cmocka_unit_test(holes_may_touch_the_exterior_and_each_other),
        cmocka_unit_test(the_limits_are_as_stated),
        cmocka_unit_test(an_event_keeps_its_good_locations_and_notes_the_rest),
        cmocka_unit_test(an_ellipse_keeps_to_its_curve_and_within_its_bounds),
        cmocka_unit_test(a_long_edge_follows_the_geodesic),
        cmocka_unit_test(a_circle_is_within_its_bounds),
        cmocka_unit_test(a_ring_is_accepted_exactly_when_it_is_simple),
    };
    xml_init();
    geod_init(&wgs84, 6378137, 1 / 298.257223563);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
