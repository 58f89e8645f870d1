#include "radio/coordinates.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "radio/xml_mapping.h"
#include "util/text.h"

#define DIGITS "0123456789"

enum {
    CODE_MAX = 0xffffff,
    CODE_SIGN = 0x800000,
    ALTITUDE_SIGN = 0x8000,
    ACCURACY_CODE_MAX = 127,
    MCC_DIGITS = 3,
    CELL_BITS = 28,
    TRACKING_AREA_BITS = 16,
};

double coordinates_latitude(uint32_t code)
{
    int32_t steps = (int32_t)(code & (CODE_SIGN - 1));
    return (code & CODE_SIGN ? -steps : steps) * 90.0 / CODE_SIGN;
}

double coordinates_longitude(uint32_t code)
{
    return ((int32_t)(code & (CODE_SIGN - 1)) - (int32_t)(code & CODE_SIGN)) * 180.0 / CODE_SIGN;
}

static void set_number(struct radio_message *message, const char *field, const char *name,
                       double number)
{
    char text[32];
    snprintf(text, sizeof text, "%.10g", number);
    radio_message_set(message, field, name, text);
}

static bool read_whole(const char *text, uint64_t max, uint64_t *number)
{
    return text && text_to_number(text + (*text == '+'), max, number);
}

/* A comma may stand for the point. */
static bool read_decimal(const char *text, double limit, double *number)
{
    char *copy = mem_copy(text);
    char *end = strchr(copy, ',');
    if (end)
        *end = '.';
    *number = strtod(copy, &end) + 0.0;
    bool ok = !*end && !copy[strspn(copy, DIGITS "+-.eE")] && fabs(*number) <= limit;
    free(copy);
    return ok;
}

/* A longitude or a latitude, as it was written. */
struct axis {
    const char *name;
    double limit;
    double (*decode)(uint32_t code);
    char *text;
    bool is_wrapped;
};

static bool find_axis(const xmlNode *point, struct axis *axis)
{
    const xmlNode *element = xml_child(point, axis->name);
    const xmlNode *wrapper = xml_child(element, "threebytes");
    if (!element || xml_mapping_is_encrypted(element))
        return false;
    axis->is_wrapped = wrapper != NULL;
    axis->text = xml_text(wrapper ? wrapper : element);
    return !text_is_blank(text_trim(axis->text));
}

/*
 * A number with decimals is in degrees. Whole numbers are 24-bit codes, unless they are unwrapped
 * in a PointCoordinate and small enough to be degrees.
 */
static bool is_in_degrees(const xmlNode *point, const struct axis *a, const struct axis *b)
{
    double degrees;
    if (strpbrk(a->text, ".,") || strpbrk(b->text, ".,"))
        return true;
    return xml_is(point, "PointCoordinate") && !a->is_wrapped && !b->is_wrapped &&
           read_decimal(a->text, 360, &degrees) && read_decimal(b->text, 360, &degrees);
}

static bool read_axis(const struct axis *axis, bool in_degrees, double *degrees,
                      struct strlist *notes)
{
    uint64_t code;
    if (in_degrees && read_decimal(axis->text, axis->limit, degrees))
        return true;
    if (!in_degrees && read_whole(axis->text, CODE_MAX, &code)) {
        *degrees = axis->decode((uint32_t)code);
        return true;
    }
    if (in_degrees)
        strlist_note(notes, "%s is \"%.40s\", which is not from -%g to %g degrees", axis->name,
                     axis->text, axis->limit, axis->limit);
    else
        strlist_note(notes, "%s is \"%.40s\", which is not a whole number from 0 to %d", axis->name,
                     axis->text, CODE_MAX);
    return false;
}

static bool read_point(struct radio_message *message, const xmlNode *point, const char *field,
                       struct position *position)
{
    struct strlist *notes = &message->notes;
    struct axis latitude = {.name = "latitude", .limit = 90, .decode = coordinates_latitude};
    struct axis longitude = {.name = "longitude", .limit = 180, .decode = coordinates_longitude};
    bool ok = find_axis(point, &latitude) && find_axis(point, &longitude);
    bool in_degrees = ok && is_in_degrees(point, &latitude, &longitude);
    if (in_degrees)
        strlist_note(notes, "%s is in decimal degrees", xml_name(point));
    ok = ok && read_axis(&latitude, in_degrees, &position->latitude, notes) &&
         read_axis(&longitude, in_degrees, &position->longitude, notes);
    if (ok) {
        set_number(message, field, "Latitude", position->latitude);
        set_number(message, field, "Longitude", position->longitude);
    } else {
        strlist_note(notes, "%s gives no position", xml_name(point));
    }
    free(latitude.text);
    free(longitude.text);
    return ok;
}

void coordinates_read_point(struct radio_message *message, const xmlNode *element,
                            const char *field)
{
    read_point(message, element, field, &(struct position){0});
}

void coordinates_read_position(struct radio_message *message, const xmlNode *element,
                               const char *field)
{
    if (message->has_position)
        strlist_note(&message->notes, "there are two coordinates; the first is used");
    else
        message->has_position = read_point(message, element, field, &message->position);
}

/* A bare number has no stated unit, so it is kept as written and not converted. */
static bool read_measure(struct radio_message *message, const xmlNode *element, const char *field,
                         uint64_t max, uint64_t *code)
{
    char *text = xml_value(element);
    bool is_coded = xmlFirstElementChild((xmlNode *)element) != NULL;
    bool ok = is_coded && read_whole(text, max, code);
    if (text)
        radio_message_set(message, field, "", text);
    if (is_coded && !ok)
        strlist_note(&message->notes, "%s is not a whole number from 0 to %d", xml_name(element),
                     (int)max);
    free(text);
    return ok;
}

void coordinates_read_altitude(struct radio_message *message, const xmlNode *element,
                               const char *field)
{
    uint64_t code;
    if (!read_measure(message, element, field, UINT16_MAX, &code))
        return;
    int metres = (int)(code & (ALTITUDE_SIGN - 1));
    set_number(message, field, "Metres", code & ALTITUDE_SIGN ? -metres : metres);
}

void coordinates_read_accuracy(struct radio_message *message, const xmlNode *element,
                               const char *field)
{
    uint64_t code;
    if (!read_measure(message, element, field, ACCURACY_CODE_MAX, &code))
        return;
    double metres = xml_is(element, "verticalaccuracy") ? 45 * (pow(1.025, (double)code) - 1)
                                                        : 10 * (pow(1.1, (double)code) - 1);
    set_number(message, field, "Metres", round(metres * 10) / 10);
}

/* Reads the MCC, the MNC and then a binary number. The MNC's leading zeros are significant. */
static void read_identity(struct radio_message *message, const xmlNode *element, const char *field,
                          const char *last, size_t bits)
{
    char *text = text_trim(xml_text(element));
    size_t len = strlen(text);
    size_t digits = len - bits;
    if (len < bits || (digits != 5 && digits != 6) || strspn(text, DIGITS) != len ||
        strspn(text + digits, "01") != bits) {
        strlist_note(&message->notes, "%s is \"%.60s\", which is not 6 digits and %zu bits",
                     xml_name(element), text, bits);
        free(text);
        return;
    }
    if (digits == 5)
        strlist_note(&message->notes, "%s has an MNC of two digits", xml_name(element));
    char *mcc = mem_copy_n(text, MCC_DIGITS);
    char *mnc = mem_copy_n(text + MCC_DIGITS, digits - MCC_DIGITS);
    radio_message_set(message, field, "Mcc", mcc);
    radio_message_set(message, field, "Mnc", mnc);
    if (bits)
        set_number(message, field, last, (double)strtoul(text + digits, NULL, 2));
    free(mcc);
    free(mnc);
    free(text);
}

void coordinates_read_cell(struct radio_message *message, const xmlNode *element, const char *field)
{
    read_identity(message, element, field, "Cell", CELL_BITS);
}

void coordinates_read_tracking_area(struct radio_message *message, const xmlNode *element,
                                    const char *field)
{
    read_identity(message, element, field, "Code", TRACKING_AREA_BITS);
}

void coordinates_read_network(struct radio_message *message, const xmlNode *element,
                              const char *field)
{
    read_identity(message, element, field, "", 0);
}
