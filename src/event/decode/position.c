#include "event/decode/position.h"

#include <math.h>
#include <string.h>

#include "geo/collect.h"
#include "geo/coordinate.h"

bool position_add(const struct body *body, struct position centre, double radius)
{
    if (centre.latitude == 0 && centre.longitude == 0)
        return false;
    if (body->scope.locations != LOCATIONS_NONE)
        collect_circle(&body->event->shapes, centre, radius, &body->event->notes);
    return true;
}

bool position_add_text(const struct body *body, const char *format, const char *latitude,
                       const char *longitude, const char *metres)
{
    struct position centre;
    struct error err;
    double radius;
    if (!latitude && !longitude)
        return false;
    if (!coordinate_parse_position(latitude, longitude, &centre, &err)) {
        error_set(&err, "%s: %s", format, err.text);
        collect_note_fault(&body->event->notes, err.text);
        return false;
    }
    return position_add(body, centre,
                        coordinate_parse_number(metres, &radius) ? fmax(radius, 0) : 0);
}

/* NIEM may give minutes and seconds beside the degrees. */
static char *coordinate_text(struct node axis)
{
    static const char *const units[] = {"*MinuteValue", "*SecondValue"};
    char *text = node_words(node_find(axis, "*DegreeValue"));
    if (!text)
        return node_words(axis);
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        double number;
        char *part = node_words(node_find(axis, units[i]));
        /* Zeros may follow degrees that have a fraction. */
        if (!strchr(text, '.') ||
            (part && (!coordinate_parse_number(part, &number) || number != 0))) {
            char *longer = mem_format("%s:%s", text, part ? part : "0");
            free(text);
            text = longer;
        }
        free(part);
    }
    return text;
}

/* NAD 83 is within 2 m of WGS 84. WGE and NAR are their codes in NIEM. */
static bool is_usable_datum(const char *datum)
{
    return !datum || strstr(datum, "84") || strstr(datum, "83") || strstr(datum, "4326") ||
           strcasestr(datum, "WGE") || strcasestr(datum, "NAR");
}

static char *first_words(struct node node, const char *pattern, const char *other_pattern)
{
    char *words = node_words(node_find(node, pattern));
    return words ? words : node_words(node_find(node, other_pattern));
}

void position_read(const struct body *body, struct node node, const char *format)
{
    char *latitude = coordinate_text(node_find(node, "*Latitude"));
    char *longitude = coordinate_text(node_find(node, "*Longitude"));
    char *datum = first_words(node, "GeographicDatum*", "Datum");
    char *metres = first_words(node, "Uncertainty", "Radius");
    if (is_usable_datum(datum)) {
        position_add_text(body, format, latitude, longitude, metres);
    } else {
        struct error err;
        error_set(&err, "%s: the datum %.40s is not WGS 84 or NAD 83", format, datum);
        collect_note_fault(&body->event->notes, err.text);
    }
    free(latitude);
    free(longitude);
    free(datum);
    free(metres);
}
