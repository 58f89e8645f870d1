#include "cfats/protocol/field.h"

#include <string.h>

#include "util/text.h"

enum {
    OPEN = 1 << CFATS_OPEN,
    ALIVE = 1 << CFATS_ALIVE,
    ALARM = 1 << CFATS_ALARM,
    CLOSE = 1 << CFATS_CLOSE,
    ACKNOWLEDGE = 1 << CFATS_ACKNOWLEDGE
};

const struct cfats_field cfats_fields[] = {
    {"MessageId", OPEN | ALIVE | ALARM | CLOSE, false, CFATS_DIGITS, 6, 1, 1},
    {"ProviderName", OPEN, false, CFATS_TEXT, 20, 1, 1},
    {"ProviderId", OPEN | CLOSE, false, CFATS_CODE, 3, 1, 1},
    {"ProtocolVersion", OPEN, false, CFATS_TEXT, 10, 1, 1},
    {"Test", OPEN, false, CFATS_BOOLEAN, 0, 0, 1},
    {"AckMessageId", ACKNOWLEDGE, false, CFATS_DIGITS, 6, 0, 1},
    {"OK", ACKNOWLEDGE, false, CFATS_BOOLEAN, 0, 0, 1},
    {"Comment", ACKNOWLEDGE, false, CFATS_TEXT, 80, 0, 1},
    {"AlarmNumber", ALARM, false, CFATS_DIGITS, 6, 1, 1},
    {"Time", ALARM, false, CFATS_TIME, 0, 1, 1},
    {"DetectionTime", ALARM, false, CFATS_TIME, 0, 1, 1},
    {"Address", ALARM, false, CFATS_GROUP, 0, 0, 1},
    {"Street", ALARM, true, CFATS_BILINGUAL, 40, 0, 2},
    {"HouseNumberStart", ALARM, true, CFATS_DIGITS, 5, 0, 1},
    {"HouseNumberEnd", ALARM, true, CFATS_DIGITS, 5, 0, 1},
    {"AlphaHouseNumberStart", ALARM, true, CFATS_TEXT, 3, 0, 1},
    {"AlphaHouseNumberEnd", ALARM, true, CFATS_TEXT, 3, 0, 1},
    {"Building", ALARM, true, CFATS_BILINGUAL, 80, 0, 2},
    {"FloorEnglish", ALARM, true, CFATS_TEXT, 4, 0, 1},
    {"FloorChinese", ALARM, true, CFATS_CHINESE, 4, 0, 1},
    {"Unit", ALARM, true, CFATS_TEXT, 5, 0, 1},
    {"Estate", ALARM, true, CFATS_BILINGUAL, 80, 0, 2},
    {"Village", ALARM, true, CFATS_BILINGUAL, 80, 0, 2},
    {"Landmark", ALARM, true, CFATS_BILINGUAL, 80, 0, 2},
    {"District", ALARM, true, CFATS_TEXT, 30, 0, 1},
    {"LotCode", ALARM, true, CFATS_TEXT, 5, 0, 1},
    {"LotNumber", ALARM, true, CFATS_TEXT, 5, 0, 1},
    {"LotAlpha", ALARM, true, CFATS_TEXT, 5, 0, 1},
    {"SectionCode", ALARM, true, CFATS_TEXT, 5, 0, 1},
    {"Remark", ALARM, true, CFATS_TEXT, 80, 0, 1},
    {"DefaultIncidentType", ALARM, false, CFATS_TEXT, 10, 0, 1},
    {"AlarmLocation", ALARM, false, CFATS_TEXT, 64, 1, 1},
    {"AlarmType", ALARM, false, CFATS_TEXT, 40, 1, 1},
    {"ContactNo", ALARM, false, CFATS_TEXT, 50, 1, 2},
    {"FPNumber", ALARM, false, CFATS_TEXT, 16, 0, 1},
    {"PremisesDetails", ALARM, false, CFATS_TEXT, 255, 0, 1},
    {"TypeOfFSI", ALARM, false, CFATS_TEXT, 1024, 0, 1},
    {"Attendance", ALARM, false, CFATS_TEXT, 1024, 0, 1},
    {"SpecialRisk", ALARM, false, CFATS_TEXT, 1024, 0, 1},
    {"TradeBusiness", ALARM, false, CFATS_TEXT, 80, 0, 1},
    {"Hydrant", ALARM, false, CFATS_TEXT, 256, 0, 4},
    {"Access", ALARM, false, CFATS_TEXT, 1024, 0, 1},
    {"ZoneInfo", ALARM, false, CFATS_TEXT, 1024, 0, 1},
    {"Extra1", ALARM, false, CFATS_TEXT, 80, 0, 1},
    {"Extra2", ALARM, false, CFATS_TEXT, 80, 0, 1},
    {"Extra3", ALARM, false, CFATS_TEXT, 80, 0, 1},
    {"Extra4", ALARM, false, CFATS_TEXT, 80, 0, 1},
    {0},
};

static const char *const type_names[] = {
    [CFATS_UNKNOWN] = "Unknown", [CFATS_OPEN] = "Open",   [CFATS_ALIVE] = "Alive",
    [CFATS_ALARM] = "Alarm",     [CFATS_CLOSE] = "Close", [CFATS_ACKNOWLEDGE] = "Acknowledge",
};

static const char *without_prefix(const char *element)
{
    const char *colon = strrchr(element, ':');
    return colon ? colon + 1 : element;
}

enum cfats_type cfats_type_find(const char *element)
{
    const char *name = without_prefix(element);
    for (size_t type = CFATS_OPEN; type < COUNT_OF(type_names); type++)
        if (text_same(name, type_names[type]))
            return (enum cfats_type)type;
    return CFATS_UNKNOWN;
}

const struct cfats_field *cfats_field_find(const char *element)
{
    const char *name = without_prefix(element);
    for (const struct cfats_field *field = cfats_fields; field->name; field++)
        if (text_same(name, field->name))
            return field;
    return NULL;
}

const char *cfats_type_name(enum cfats_type type)
{
    return type_names[type];
}

bool cfats_field_is_of(const struct cfats_field *field, enum cfats_type type)
{
    return field->types & 1U << type;
}
