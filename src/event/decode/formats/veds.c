/* A vehicle's crash report in the Vehicle Emergency Data Set (RFC 8148). */
#include "event/decode/decoder.h"
#include "event/decode/formats/niem.h"
#include "event/decode/position.h"
#include "util/text.h"

static bool is_true(struct node node)
{
    char *value = node_words(node);
    bool truth = text_same(value, "true") || text_same(value, "1");
    free(value);
    return truth;
}

static void read_airbag(const struct body *body, struct node node, const char *label)
{
    if (!is_true(node_child(node, "AirbagDeployedIndicator")))
        return;
    char *kind = node_words(node_child(node, "AirbagCategoryCode"));
    facts_take(body->event, label, kind ? kind : mem_copy("yes"));
}

static void read_seat(const struct body *body, struct node node, const char *label)
{
    if (!is_true(node_child(node, "VehicleSeatOccupiedIndicator")))
        return;
    char *seat = node_words(node_child(node, "VehicleSeatLocationCategoryCode"));
    struct node belt = node_child(node, "VehicleSeatbeltFastenedIndicator");
    const char *state = is_true(belt) ? ", belt fastened" : belt.name ? ", belt not fastened" : "";
    facts_take(body->event, label, mem_format("%s%s", seat ? seat : "unknown", state));
    free(seat);
}

static void read_vehicle(const struct body *body, struct node node, const char *label)
{
    static const struct fact_rule rules[] = {
        {"Airbag", "Airbag deployed", read_airbag},
        {"VehicleSeat", "Seat occupied", read_seat},
        {"CrashPulseChangeInVelocityMeasure", "Change in speed", NULL},
        {"CrashPulsePrincipalDirectionOfForceValue", "Direction of force (o'clock)", NULL},
        {"CrashPulseRolloverQuarterTurnsValue", "Quarter turns rolled", NULL},
        {"VehicleRolloverIndicator", "Rolled over", facts_read_flag},
        {"VehiclePropulsionStorageCode", "Fuel", NULL},
        {0},
    };
    niem_read_vehicle(body, node, label);
    facts_read_only(body, node, rules);
}

static void read_organization(const struct body *body, struct node node, const char *label)
{
    facts_take(body->event, label, node_words(node_child(node, "OrganizationName")));
}

static const struct fact_rule rules[] = {
    {"DocumentDescriptionText", "Description", NULL},
    {"CrashVehicle", "Vehicle", read_vehicle},
    {"Person", "Person", niem_read_person},
    {"DrivingIncidentPassengerQuantityText", "Occupants", NULL},
    {"SevereInjuryIndicator", "Severe injury likely", facts_read_flag},
    {"VehicleFireIndicator", "Fire", facts_read_flag},
    {"FuelLeakingIndicator", "Fuel leaking", facts_read_flag},
    {"MultipleImpactsIndicator", "Several impacts", facts_read_flag},
    {"VehicleFinalRestOrientationCategoryCode", "Resting on", NULL},
    {"ActivityIdentification", "Crash id", NULL},
    {"ContactTelephoneNumber", "Contact's number", facts_read_number},
    {"ContactEntityDescriptionText", "Contact", NULL},
    {"ContactEmailID", "Contact's email", NULL},
    {"NotificationOriginatingOrganization", "Reported by", read_organization},
    {"NotificationDestinationOrganization", "Reported to", read_organization},
    {"LocationDescriptionText", "Place", NULL},
    {"CrossStreetDescriptionText", "Cross street", NULL},
    {"presence", NULL, facts_read_nested},
    {0},
};

/* If the report ties one Location to the crash, the others are those of people or firms. */
static void read_locations(const struct body *body)
{
    static const struct fact_rule location_rules[] = {
        {"*GeographicCoordinate", "crash data", position_read},
        {"*Address", NULL, niem_read_address},
        {0},
    };
    const xmlNode *reference =
        xml_child(xml_child(body->xml, "ActivityLocationAssociation"), "LocationReference");
    char *wanted = reference ? xml_attribute(reference, "ref") : NULL;
    XML_EACH_CHILD (child, body->xml) {
        char *id = xml_attribute(child, "id");
        if (xml_is(child, "Crash") ||
            (xml_is(child, "Location") && (!wanted || !id || text_same(id, wanted))))
            facts_read_only(body, (struct node){.name = xml_name(child), .xml = child},
                            location_rules);
        free(id);
    }
    free(wanted);
}

static void set_headline(struct event *event)
{
    static const char *const flags[][2] = {{"Severe injury likely", "severe injury likely"},
                                           {"Fire", "fire"},
                                           {"Fuel leaking", "fuel leaking"},
                                           {"Rolled over", "rolled over"}};
    struct buf headline = {0};
    char *vehicle = text_clip(facts_find(event, "Vehicle"));
    buf_printf(&headline, "Vehicle crash%s%s", vehicle ? ": " : "", vehicle ? vehicle : "");
    if (facts_find(event, "Airbag deployed"))
        buf_puts(&headline, ", airbag deployed");
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        if (text_same(facts_find(event, flags[i][0]), "yes"))
            buf_printf(&headline, ", %s", flags[i][1]);
    event_set_headline(event, headline.data);
    buf_free(&headline);
    free(vehicle);
}

static bool read_report(struct body *body)
{
    facts_read(body, node_of(body), rules);
    read_locations(body);
    set_headline(body->event);
    return true;
}

const struct decoder veds_decoder = {.elements = {"AutomatedCrashNotification"},
                                     .read = read_report};
