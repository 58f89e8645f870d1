#include "geo/gml_values.h"

#include <ctype.h>
#include <string.h>

#include "geo/coordinate.h"
#include "geo/sphere.h"
#include "util/text.h"

enum {
    NAME_LENGTH_MAX = 200,
    NUMBERS_MAX = 6 * (SHAPE_VERTICES_MAX / 2 + 1), /* too many, whether in twos or in threes */
};

struct numbers {
    struct coordinate *items;
    size_t count;
};

struct unit {
    int epsg;
    const char *names[6];
    double size;
};

/* The first of each is the default. */
static const struct unit lengths[] = {
    {9001, {"m", "metre", "metres", "meter", "meters"}, 1},
    {9036, {"km", "kilometre", "kilometres", "kilometer", "kilometers"}, 1000},
    {9002, {"ft", "foot", "feet"}, 0.3048},
    {9003, {"ftUS"}, 1200.0 / 3937},
    {9093, {"mi", "mile", "miles"}, 1609.344},
    {9030, {"nmi"}, 1852},
    {0},
};

static const struct unit angles[] = {
    {9102, {"deg", "degree", "degrees"}, 1},
    {9122, {NULL}, 1},
    {9101, {"rad", "radian", "radians"}, 1 / SPHERE_DEGREE},
    {0},
};

/* What follows the last separator of a URN or a URL. */
static const char *last_part(const char *name)
{
    const char *part = name + strlen(name);
    while (part > name && !strchr(":/#", part[-1]))
        part--;
    return part;
}

/* The code in any spelling of an EPSG name, or 0. A comma would make it a compound name. */
static int epsg_code(const char *name)
{
    if (strnlen(name, NAME_LENGTH_MAX) == NAME_LENGTH_MAX || strchr(name, ','))
        return 0;
    const char *part = last_part(name);
    uint64_t code;
    if ((part != name && !strcasestr(name, "epsg")) || !text_to_number(part, INT32_MAX, &code))
        return 0;
    return (int)code;
}

bool gml_values_system(const char *srs_name, struct axes *axes, struct error *err)
{
    if (!srs_name)
        return true;
    int code = epsg_code(srs_name);
    if (code != 4326 && code != 4979 && !text_same(srs_name, "WGS84") &&
        !text_same(srs_name, "WGS 84") && !text_same(srs_name, "WGS-84"))
        return FAIL(err,
                    "the reference system %.200s is not WGS 84 with latitude first (EPSG 4326 or "
                    "4979)",
                    srs_name);
    axes->named = true;
    axes->height = code == 4979;
    return true;
}

bool gml_values_axes(const xmlNode *element, struct axes *axes, struct error *err)
{
    char *srs_name = xml_attribute(element, "srsName");
    char *dimension = xml_attribute(element, "srsDimension");
    bool ok = gml_values_system(srs_name, axes, err);
    if (text_same(dimension, "2") || text_same(dimension, "3"))
        axes->stated = text_same(dimension, "2") ? 2 : 3;
    else if (ok && dimension)
        ok = FAIL(err, "srsDimension is %.40s, and must be 2 or 3", dimension);
    free(srs_name);
    free(dimension);
    return ok;
}

/* GML's coordinates element may name its own decimal mark and separators. */
static void use_usual_marks(const xmlNode *element, char *text)
{
    char *marks[] = {xml_attribute(element, "decimal"), xml_attribute(element, "cs"),
                     xml_attribute(element, "ts")};
    for (char *at = text; *at; at++) {
        size_t i = 0;
        while (i < COUNT_OF(marks) &&
               !(marks[i] && *marks[i] == *at && ispunct((unsigned char)*at)))
            i++;
        if (i < COUNT_OF(marks))
            *at = i == 0 ? '.' : ' ';
    }
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        free(marks[i]);
}

/* Reads up to NUMBERS_MAX. The caller frees them, also on failure. */
static bool read_numbers(const xmlNode *element, struct numbers *out, struct error *err)
{
    /* Anywhere else, a comma is more likely a decimal mark, and must not split a number. */
    const char *separators = xml_is(element, "coordinates") ? "," TEXT_SPACES : TEXT_SPACES;
    char *text = text_trim(xml_text(element));
    if (*separators == ',')
        use_usual_marks(element, text);
    bool ok = true;
    for (const char *at = text;
         ok && out->count < NUMBERS_MAX && *(at += strspn(at, separators));) {
        size_t len = coordinate_scan(at, MEM_PUSH(out->items, out->count));
        size_t word = strcspn(at, separators);
        ok = (len && strchr(separators, at[len])) ||
             FAIL(err, "\"%.*s\" in %s is not a finite decimal number", word < 40 ? (int)word : 40,
                  at, xml_name(element));
        at += len;
    }
    free(text);
    return ok;
}

bool gml_values_position(const xmlNode *element, struct position *out, struct error *err)
{
    struct numbers numbers = {0};
    bool ok = read_numbers(element, &numbers, err);
    if (ok && numbers.count != 2 && numbers.count != 3)
        ok = FAIL(err, "%s needs two or three numbers: latitude, longitude and perhaps a height",
                  xml_name(element));
    ok = ok && coordinate_pair(numbers.items[0], numbers.items[1], out, err);
    free(numbers.items);
    return ok;
}

static bool closes(const struct numbers *numbers, size_t dimension)
{
    if (numbers->count % dimension || numbers->count < 4 * dimension)
        return false;
    const struct coordinate *last = numbers->items + numbers->count - dimension;
    return numbers->items[0].degrees == last[0].degrees &&
           numbers->items[1].degrees == last[1].degrees;
}

/* Senders confuse the 2D and 3D systems, so use the other if only that closes the ring. */
static size_t dimension_of(const struct numbers *numbers, struct axes axes)
{
    if (axes.stated)
        return axes.stated;
    size_t implied = axes.height ? 3 : 2;
    size_t other = axes.height ? 2 : 3;
    return !closes(numbers, implied) && closes(numbers, other) ? other : implied;
}

bool gml_values_positions(const xmlNode *element, struct axes axes, struct ring *out,
                          struct error *err)
{
    struct numbers numbers = {0};
    bool ok = read_numbers(element, &numbers, err);
    size_t dimension = dimension_of(&numbers, axes);
    if (ok && numbers.count % dimension)
        ok = FAIL(err, "%s has %zu numbers, which do not make positions of %zu each",
                  xml_name(element), numbers.count, dimension);
    for (size_t i = 0; ok && i < numbers.count && out->count <= SHAPE_VERTICES_MAX; i += dimension)
        ok = coordinate_pair(numbers.items[i], numbers.items[i + 1],
                             MEM_PUSH(out->points, out->count), err);
    free(numbers.items);
    return ok;
}

static const struct unit *find_unit(const struct unit *units, const char *uom)
{
    int code = epsg_code(uom);
    const char *name = last_part(uom);
    for (const struct unit *unit = units; unit->epsg; unit++) {
        if (unit->epsg == code)
            return unit;
        for (size_t i = 0; unit->names[i]; i++)
            if (text_same(name, unit->names[i]))
                return unit;
    }
    return NULL;
}

static bool read_number(const xmlNode *element, double *out, struct error *err)
{
    char *text = text_trim(xml_text(element));
    bool ok = coordinate_parse_number(text, out);
    if (!ok && (!*text || strpbrk(text, TEXT_SPACES)))
        error_set(err, "%s needs one number", xml_name(element));
    else if (!ok)
        error_set(err, "\"%.40s\" in %s is not a finite decimal number", text, xml_name(element));
    free(text);
    return ok;
}

/* Gives the number as it is written, and the size of its unit. */
static bool read_measure(const xmlNode *parent, const char *name, const struct unit *units,
                         double *number, double *size, struct error *err)
{
    const xmlNode *element = xml_child(parent, name);
    if (!element)
        return FAIL(err, "it has no %s", name);
    char *uom = xml_attribute(element, "uom");
    const struct unit *unit = uom ? find_unit(units, uom) : units;
    bool ok = unit ? read_number(element, number, err)
                   : FAIL(err, "%s has the unit %.200s, which is not a known unit of %s", name, uom,
                          units == angles ? "angle" : "length");
    free(uom);
    if (!ok)
        return false;
    *size = unit->size;
    return isfinite(*number * *size) || FAIL(err, "%s is too large", name);
}

bool gml_values_length(const xmlNode *parent, const char *name, double *out, struct error *err)
{
    double number, size;
    if (!read_measure(parent, name, lengths, &number, &size, err))
        return false;
    *out = number * size;
    return *out >= 0 || FAIL(err, "%s is negative", name);
}

/* A sender that mislabels one angle of a shape mislabels the other, however small that is. */
static bool has_degrees_as_radians(const xmlNode *shape)
{
    static const char *const names[] = {"orientation", "startAngle", "openingAngle"};
    const double whole_turn = 6.3; /* in radians, rounded up */
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct error ignored;
        double number, size;
        if (read_measure(shape, names[i], angles, &number, &size, &ignored) && size != 1 &&
            fabs(number) > whole_turn && fabs(number) <= 360)
            return true;
    }
    return false;
}

bool gml_values_angle(const xmlNode *parent, const char *name, double *out, struct strlist *notes,
                      struct error *err)
{
    double number, size;
    if (!read_measure(parent, name, angles, &number, &size, err))
        return false;
    if (size != 1 && has_degrees_as_radians(parent)) {
        strlist_note(notes,
                     "%s %g is labelled as radians, but is read as degrees: an angle of the shape "
                     "would be more than a whole turn",
                     name, number);
        size = 1;
    }
    *out = number * size;
    if (fabs(*out) > 361)
        strlist_note(notes, "%s is suspect: it is more than a whole turn", name);
    return true;
}
