#include "event/decode/formats/ali_position.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "event/decode/position.h"
#include "geo/collect.h"
#include "geo/coordinate.h"
#include "util/text.h"

#define DIGITS "0123456789"

enum {
    UNLABELLED_DECIMALS_MIN = 3 /* with fewer, a number is more likely a distance or a time */
};

struct reading {
    struct coordinate coordinate;
    bool has_side; /* a sign or a hemisphere's letter */
    const char *end;
};

const char *ali_position_after_label(const char *text, const char *at, const char *label)
{
    for (; (at = strcasestr(at, label)); at++) {
        const char *end = at + strlen(label);
        if ((at == text || !isalpha((unsigned char)at[-1])) &&
            (!isalpha((unsigned char)*end) || !isalpha((unsigned char)end[-1])))
            return end + strspn(end, ":=# \t");
    }
    return NULL;
}

/* A whole number, such as a house's, is no coordinate. */
static bool scan(const char *at, size_t decimals_min, struct reading *out)
{
    size_t len = coordinate_scan(at, &out->coordinate);
    const char *point = memchr(at, '.', len);
    bool has_minutes = out->coordinate.axis && (memchr(at, ':', len) || memchr(at, '\'', len));
    out->has_side = out->coordinate.axis || *at == '+' || *at == '-';
    out->end = at + len;
    return has_minutes || (point && strspn(point + 1, DIGITS) >= decimals_min);
}

static bool find_labelled(const char *text, const char *const *labels, struct reading *out)
{
    for (; *labels; labels++)
        for (const char *at = text; (at = ali_position_after_label(text, at, *labels));)
            if (scan(at, 1, out))
                return true;
    return false;
}

/* Two coordinates side by side. The first place that could start one must also be a word's start.
 */
static bool find_pair(const char *text, struct reading *first, struct reading *second)
{
    for (const char *at = text; *at; at++) {
        if (at > text && (isalnum((unsigned char)at[-1]) || strchr("+-.", at[-1])))
            continue;
        if (scan(at, UNLABELLED_DECIMALS_MIN, first) &&
            scan(first->end + strspn(first->end, ",/" TEXT_SPACES), UNLABELLED_DECIMALS_MIN,
                 second))
            return true;
    }
    return false;
}

/* No ALI database serves a place south of 50 S, so such a number is a western longitude. */
static bool starts_with_longitude(struct coordinate first, struct coordinate second)
{
    if (first.axis || second.axis)
        return first.axis == COORDINATE_LONGITUDE || second.axis == COORDINATE_LATITUDE;
    return fabs(second.degrees) <= 90 && (first.degrees < -50 || first.degrees > 90);
}

/* The length in metres at `at`, or -1. A percentage is a confidence. */
static double scan_length(const char *at, const char **end)
{
    double length;
    size_t len = coordinate_scan_number(at, &length);
    *end = at + len + strspn(at + len, " ");
    if (!len || **end == '%')
        return -1;
    return text_starts(*end, "FT") || text_starts(*end, "FEET") ? length * 0.3048 : length;
}

/* With no label, it is the one number that follows the pair on its line. COF is in metres. */
static double uncertainty(const char *text, const char *after_pair)
{
    static const char *const labels[] = {"UNC", "UNCERT", "UNCERTAINTY", "COF", "RADIUS"};
    const char *end;
    for (size_t i = 0; i < COUNT_OF(labels); i++) {
        const char *at = ali_position_after_label(text, text, labels[i]);
        double metres = at ? scan_length(at, &end) : -1;
        if (metres >= 0)
            return metres;
    }
    if (!after_pair)
        return 0;
    double metres = scan_length(after_pair + strspn(after_pair, " "), &end);
    /* An ETX that was logged in XML has become a character outside ASCII. */
    bool ends_line = !isprint((unsigned char)end[*end == 'M' || *end == 'm']);
    return metres > 0 && ends_line ? metres : 0;
}

bool ali_position_add(const struct body *body, const char *text)
{
    static const char *const latitudes[] = {"LAT", "LATITUDE", "Y", NULL};
    static const char *const longitudes[] = {"LON", "LONG", "LNG", "LONGITUDE", "X", NULL};
    struct reading latitude, longitude;
    const char *after_pair = NULL;
    if (!find_labelled(text, latitudes, &latitude) ||
        !find_labelled(text, longitudes, &longitude)) {
        struct reading first, second;
        if (!find_pair(text, &first, &second))
            return false;
        bool swapped = starts_with_longitude(first.coordinate, second.coordinate);
        latitude = swapped ? second : first;
        longitude = swapped ? first : second;
        after_pair = second.end;
    }
    struct position centre;
    struct error err;
    /* Some layouts leave out the minus of the western hemisphere, but Guam has ALI too. */
    if ((longitude.has_side || longitude.coordinate.degrees == 0 ||
         FAIL(&err, "the longitude has no sign, so it may be east or west")) &&
        coordinate_pair(latitude.coordinate, longitude.coordinate, &centre, &err))
        return position_add(body, centre, uncertainty(text, after_pair));
    error_set(&err, "ALI: %s", err.text);
    collect_note_fault(&body->event->notes, err.text);
    return false;
}
