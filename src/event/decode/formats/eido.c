/*
 * Incident data: an EIDO in JSON (NENA-STA-021), or the EIDD in XML that came before it. They share
 * most names, but an EIDO lists its components side by side, and an EIDD nests them.
 */
#include <string.h>

#include "event/decode/decoder.h"
#include "event/decode/formats/niem.h"
#include "event/decode/formats/vcard.h"
#include "event/decode/position.h"
#include "util/text.h"

/* Some senders write an object of their own in place of a PIDF-LO. */
static void read_by_value(const struct body *body, struct node node, const char *label)
{
    struct body inner = *body;
    if (inner.scope.locations != LOCATIONS_NONE)
        inner.scope.locations = LOCATIONS_ALL;
    node_walk(&inner, node);
    if (json_is_object(node.json)) {
        position_read(body, node, label);
        niem_read_address(body, node_find(node, "civicAddress"), label);
    }
}

/* Makes facts of the places that `read` finds, and keeps them out of the event's locations. */
static void read_as_facts(const struct body *body, struct node node, const char *label,
                          void (*read)(const struct body *, struct node, const char *))
{
    struct event *event = body->event;
    struct strlist addresses = event->addresses;
    struct shape_list shapes = event->shapes;
    event->addresses = (struct strlist){0};
    event->shapes = (struct shape_list){NULL, 0, shapes.shapes_read, shapes.vertices_read};
    read(body, node, "incident data");
    for (size_t i = 0; i < event->addresses.count; i++)
        facts_take(event, label, mem_copy(event->addresses.items[i]));
    for (size_t i = 0; i < event->shapes.count; i++) {
        struct position at = event->shapes.items[i].centre;
        facts_take(event, label, mem_format("%.5f, %.5f", at.latitude, at.longitude));
    }
    shapes.shapes_read = event->shapes.shapes_read;
    shapes.vertices_read = event->shapes.vertices_read;
    strlist_free(&event->addresses);
    shape_list_free(&event->shapes);
    event->addresses = addresses;
    event->shapes = shapes;
}

static void read_cross_street(const struct body *body, struct node node, const char *label)
{
    read_as_facts(body, node, label, read_by_value);
}

static void read_place(const struct body *body, struct node node, const char *label)
{
    static const struct fact_rule rules[] = {
        {"crossStreetByValue", "Cross street", read_cross_street},
        {"*ByValue", "incident data", read_by_value},
        {"presence", "incident data", read_by_value},
        {"location-info", "incident data", read_by_value},
        {"*GeographicCoordinate", "incident data", position_read},
        {"*Address", NULL, niem_read_address},
        {"locationAddressText", NULL, niem_read_address},
        {"locationDescriptionText", "Place", NULL},
        {"cellTowerSectorId", "Cell sector", NULL},
        {"notesActionComments", "Note", NULL},
        {"AdditionalData*", NULL, facts_read_nested},
        {0},
    };
    (void)label;
    facts_read(body, node, rules);
}

/* Not a staging area, a cell tower, a unit's position and the like. */
static bool is_of_caller_or_incident(const char *type)
{
    return !type || strcasestr(type, "caller") || strcasestr(type, "incident") ||
           strcasestr(type, "initial") || strcasestr(type, "routing");
}

static void read_location(const struct body *body, struct node node, const char *label)
{
    char *type = node_words(node_child(node, "locationTypeDescriptionRegistryText"));
    if (is_of_caller_or_incident(type)) {
        read_place(body, node, label);
    } else {
        char *typed =
            mem_format("%s (%.*s)", label, (int)text_utf8_span(type, strnlen(type, 40)), type);
        read_as_facts(body, node, typed, read_place);
        free(typed);
    }
    free(type);
}

static void read_responder_location(const struct body *body, struct node node, const char *label)
{
    read_as_facts(body, node, label, read_place);
}

static void read_responder(const struct body *body, struct node node, const char *label)
{
    static const struct fact_rule rules[] = {
        {"emergencyResourceName", "Unit", NULL},
        {"OrganizationName", "Agency", NULL},
        {"AgentIdentification", "Agent", NULL},
        {"agentWorkstationPositionIdentification", "Position", NULL},
        {"agencyJcard", "Agency", vcard_read},
        {"*card", "Agent", vcard_read},
        {"*Location", "Responder's location", read_responder_location},
        {"notesActionComments", "Note", NULL},
        {0},
    };
    facts_take(body->event, label, mem_copy(json_string_value(json_object_get(node.json, "$id"))));
    facts_read_only(body, node, rules);
}

static const struct fact_rule rules[] = {
    {"incidentTypeCommonRegistryText", "Incident type", NULL},
    {"incidentTypeInternalText", "Local incident type", NULL},
    {"incidentTypeInternalCode", "Local incident code", NULL},
    {"incidentStatus*", "Incident status", NULL},
    {"internalIncidentId*", "Local incident id", NULL},
    {"incidentCommonPriorityNumber", "Priority", NULL},
    {"dispositionCommonRegistryCode", "Disposition", NULL},
    {"dispositionDescriptionText", "Disposition", NULL},
    {"ReasonForIssueRegistryText", "Reason for issue", NULL},
    {"*CallBackInformationUri", "Callback", facts_read_number},
    {"*CallBackInformationURL", "Callback", facts_read_number},
    {"updatedCbn*", "Updated callback", facts_read_number},
    {"deviceContactHeader", "Device's contact", NULL},
    {"notesActionComments*", "Note", NULL},
    {"noteText", "Note", NULL},
    {"locationComponent", "Location", read_location},
    {"*Location", "Location", read_location},
    {"personComponent", "Person", niem_read_person},
    {"*Person", "Person", niem_read_person},
    {"vehicleComponent", "Vehicle", niem_read_vehicle},
    {"*Vehicle", "Vehicle", niem_read_vehicle},
    {"agencyComponent", "Agency", read_responder},
    {"Agency", "Agency", read_responder},
    {"agentComponent", "Agent", read_responder},
    {"Agent", "Agent", read_responder},
    {"emergencyResourceComponent", "Unit", read_responder},
    {"EmergencyResource", "Unit", read_responder},
    {"AdditionalData*", NULL, facts_read_nested},
    {"csaaAlarmInformation", NULL, facts_read_nested},
    {"presence", NULL, facts_read_nested},
    {0},
};

static bool is_eido(const struct body *body)
{
    static const char *const members[] = {
        "eidoVersion",     "incidentComponent", "callComponent", "locationComponent",
        "personComponent", "callbackComponent", "notesComponent"};
    for (size_t i = 0; i < COUNT_OF(members); i++)
        if (json_object_get(body->json, members[i]))
            return true;
    return false;
}

static bool read_incident(struct body *body)
{
    static const char *const labels[] = {
        "Incident type", "Local incident type", "Person", "Callback", "Note", NULL};
    if (body->xml && !xmlFirstElementChild((xmlNode *)body->xml))
        return false;
    facts_read(body, node_of(body), rules);
    facts_headline(body->event, HEADLINE_INCIDENT, "Incident", labels);
    return true;
}

const struct decoder eido_decoder = {.elements = {"EmergencyIncidentDataDocument", "EIDD"},
                                     .is_json = is_eido,
                                     .read = read_incident};
