#include "geo/coordinate.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#define DIGITS "0123456789"

static size_t sign_length(const char *text)
{
    return *text == '+' || *text == '-';
}

/* strtod alone would accept hexadecimal, "nan" and "inf". */
size_t coordinate_scan_number(const char *text, double *out)
{
    const char *digits = text + sign_length(text);
    if (!isdigit((unsigned char)digits[*digits == '.']) || strncasecmp(digits, "0x", 2) == 0)
        return 0;
    char *end;
    *out = strtod(text, &end);
    return isfinite(*out) ? (size_t)(end - text) : 0;
}

bool coordinate_parse_number(const char *text, double *out)
{
    size_t len = text ? coordinate_scan_number(text, out) : 0;
    return len && !text[len];
}

/* The length of the sign for degrees (0), minutes (1) or seconds (2) at `text`, or 0. */
static size_t unit_sign_length(const char *text, size_t unit)
{
    static const char *const signs[][3] = {
        {"\u00b0", "\u00ba"}, {"'", "\u2032", "\u2019"}, {"\"", "\u2033", "''"}};
    for (size_t i = 0; i < COUNT_OF(signs[0]) && signs[unit][i]; i++)
        if (strncmp(text, signs[unit][i], strlen(signs[unit][i])) == 0)
            return strlen(signs[unit][i]);
    return 0;
}

/* Where the minutes (1) or seconds (2) start, after the number that ends at `at`; or NULL. */
static const char *next_unit(const char *at, size_t unit)
{
    if (*at == ':')
        return at + 1;
    size_t sign = unit_sign_length(at, unit - 1);
    const char *next = at + sign + (at[sign] == ' ');
    /* A number with no sign of its own is the next coordinate. */
    return sign && unit_sign_length(next + strspn(next, DIGITS "."), unit) ? next : NULL;
}

/* Reads unsigned degrees, and any minutes and seconds. Returns their end, or NULL. */
static const char *scan_magnitude(const char *at, double *out)
{
    static const double in_degree[] = {1, 60, 3600};
    *out = 0;
    for (size_t unit = 0;; unit++) {
        double value;
        size_t len = sign_length(at) ? 0 : coordinate_scan_number(at, &value);
        if (!len || (unit && value >= 60))
            return NULL;
        *out += value / in_degree[unit];
        at += len;
        const char *next = unit < 2 && value == floor(value) ? next_unit(at, unit + 1) : NULL;
        if (!next)
            return at + unit_sign_length(at, unit);
        at = next;
    }
}

/* N, S, E or W if that letter stands alone at `text`, or else 0. */
static int hemisphere_at(const char *text)
{
    bool is_one = *text && strchr("NSEWnsew", *text) && !isalpha((unsigned char)text[1]);
    return is_one ? toupper((unsigned char)*text) : 0;
}

size_t coordinate_scan(const char *text, struct coordinate *out)
{
    int hemisphere = hemisphere_at(text);
    const char *sign = hemisphere ? text + 1 + (text[1] == ' ') : text;
    const char *end = scan_magnitude(sign + sign_length(sign), &out->degrees);
    if (!end)
        return 0;
    if (!hemisphere) {
        const char *letter = end + (*end == ' ');
        hemisphere = hemisphere_at(letter);
        end = hemisphere ? letter + 1 : end;
    }
    if (*sign == '-' && (hemisphere == 'N' || hemisphere == 'E'))
        return 0;
    if (*sign == '-' || hemisphere == 'S' || hemisphere == 'W')
        out->degrees = -out->degrees;
    out->axis = COORDINATE_UNSTATED;
    if (hemisphere)
        out->axis = strchr("NS", hemisphere) ? COORDINATE_LATITUDE : COORDINATE_LONGITUDE;
    return (size_t)(end - text);
}

bool coordinate_pair(struct coordinate first, struct coordinate second, struct position *out,
                     struct error *err)
{
    if (first.axis && first.axis == second.axis)
        return FAIL(err, "both coordinates are %s",
                    first.axis == COORDINATE_LATITUDE ? "latitudes" : "longitudes");
    struct position at = {first.degrees, second.degrees};
    if (first.axis == COORDINATE_LONGITUDE || second.axis == COORDINATE_LATITUDE)
        at = (struct position){second.degrees, first.degrees};
    if (fabs(at.latitude) > 90) {
        bool swapped = fabs(at.latitude) <= 180 && fabs(at.longitude) <= 90;
        return FAIL(err, "latitude %.12g is outside -90 to 90%s", at.latitude,
                    swapped ? "; the axes look swapped, and latitude comes first" : "");
    }
    if (fabs(at.longitude) > 180)
        return FAIL(err, "longitude %.12g is outside -180 to 180", at.longitude);
    *out = at;
    return true;
}

static bool parse_whole(const char *name, const char *text, struct coordinate *out,
                        struct error *err)
{
    if (!text)
        return FAIL(err, "it has no %s", name);
    size_t len = coordinate_scan(text, out);
    return (len && !text[len]) || FAIL(err, "\"%.40s\" is not a %s", text, name);
}

bool coordinate_parse_position(const char *latitude, const char *longitude, struct position *out,
                               struct error *err)
{
    struct coordinate first, second;
    return parse_whole("latitude", latitude, &first, err) &&
           parse_whole("longitude", longitude, &second, err) &&
           coordinate_pair(first, second, out, err);
}
