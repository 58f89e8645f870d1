/* An ALI answer in NENA's XML, alone or in a response of the ALI Query Service. */
#include <string.h>

#include "event/decode/civic.h"
#include "event/decode/decoder.h"
#include "event/decode/facts.h"
#include "event/decode/position.h"
#include "geo/civic.h"
#include "util/text.h"

/* The parts of an address by their names in RFC 5139. Others keep their own. */
static const char *civic_name(struct node part)
{
    static const char *const names[][2] = {
        {"HouseNum", "HNO"},
        {"HouseNumSuffix", "HNS"},
        {"PrefixDirectional", "PRD"},
        {"StreetName", "RD"},
        {"StreetSuffix", "STS"},
        {"PostDirectional", "POD"},
        {"MSAGCommunity", "A3"},
        {"PostalCommunity", "PCN"},
        {"County", "A2"},
        {"StateProvince", "A1"},
        {"PostalZipCode", "PC"},
        {"Building", "BLD"},
        {"Floor", "FLR"},
        {"UnitType", "UNIT_PRETYPE"},
        {"UnitNum", "UNIT_VALUE"},
        {"LocationDescription", "LOC"},
        {"LandmarkAddress", "LMK"},
        {"TextualAddress", "LOC"},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (node_is(part, names[i][0]))
            return names[i][1];
    return part.name;
}

static char *address_line(struct node address)
{
    size_t count;
    struct node *children = node_children(address, &count);
    struct civic_part *parts = mem_alloc((count + 1) * sizeof *parts);
    for (size_t i = 0; i < count; i++)
        parts[i] = (struct civic_part){civic_name(children[i]), node_words(children[i])};
    char *line = count ? civic_line(parts, count) : node_words(address);
    for (size_t i = 0; i < count; i++)
        free(parts[i].value);
    free(parts);
    free(children);
    return line;
}

/* The class of service is a name, or one of NENA's codes. */
static char *class_name(struct node class)
{
    static const char *const codes[][2] = {
        {"1", "residence"},
        {"2", "business"},
        {"3", "residence PBX"},
        {"4", "business PBX"},
        {"5", "Centrex"},
        {"6", "payphone"},
        {"7", "payphone"},
        {"8", "wireless"},
        {"G", "wireless Phase 1, located by its cell site"},
        {"H", "wireless Phase 2"},
        {"V", "VoIP"},
    };
    char *name = node_words(class);
    if (!name && class.xml)
        name = xml_attribute(class.xml, "code");
    for (size_t i = 0; i < COUNT_OF(codes); i++) {
        if (text_same(name, codes[i][0])) {
            free(name);
            return mem_copy(codes[i][1]);
        }
    }
    return name;
}

static bool is_wireless(const char *class)
{
    return class && (text_starts(class, "WPH") || text_same(class, "WRLS") ||
                     strcasestr(class, "wireless") || strcasestr(class, "mobile"));
}

static void read_address(const struct body *body, struct node node, const char *label)
{
    if (is_wireless(facts_find(body->event, "Class of service")))
        facts_take(body->event, "Cell site", address_line(node));
    else if (body->scope.locations == LOCATIONS_NONE)
        facts_take(body->event, label, address_line(node));
    else
        civic_add_line(body->event, address_line(node));
}

static const struct fact_rule rules[] = {
    {"CallbackNum*", "Callback", facts_read_number},
    {"CallingPartyNum*", "Calling number", facts_read_number},
    {"MainTelNum*", "Pilot number", facts_read_number},
    {"CustomerName", "Subscriber", NULL},
    {"ClassOfService", NULL, NULL},
    {"StreetAddress", "Address", read_address},
    {"GeoLocation", "ALI", position_read},
    {"CellSite", "Cell site", NULL},
    {"Police", "Police", NULL},
    {"Fire", "Fire service", NULL},
    {"EMS", "Ambulance service", NULL},
    {"DataProvider", "Provider", NULL},
    {"AccessProvider", "Provider", NULL},
    {"presence", NULL, facts_read_nested},
    {0},
};

static bool read_answer(struct body *body)
{
    struct event *event = body->event;
    struct node answer = node_of(body);
    if (!node_is(answer, "ALIBody") && !xml_child(body->xml, "CallInfo") &&
        !xml_child(body->xml, "LocationInfo"))
        return false;
    facts_take(event, "Class of service", class_name(node_find(answer, "ClassOfService")));
    facts_read_all(body, answer, rules);
    const char *labels[] = {facts_find(event, "Callback") ? "Callback" : "Calling number",
                            "Subscriber", "Class of service", NULL};
    facts_headline(event, HEADLINE_INCIDENT, "Caller", labels);
    return true;
}

const struct decoder ali_xml_decoder = {
    .elements = {"ALIBody", "ALI", "ALIResponse", "QueryResultData"}, .read = read_answer};
