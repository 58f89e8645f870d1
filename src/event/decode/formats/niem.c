#include "event/decode/formats/niem.h"

#include "event/decode/civic.h"
#include "event/decode/formats/vcard.h"

/* Adds the words of the first node below `node` for each pattern. The patterns end in NULL. */
static void add_found(struct buf *out, struct node node, const char *const *patterns)
{
    for (; *patterns; patterns++) {
        char *words = node_words(node_find(node, *patterns));
        if (words)
            buf_printf(out, "%s%s", out->len ? " " : "", words);
        free(words);
    }
}

static void add_roles(struct buf *name, struct node person)
{
    size_t count;
    struct node *children = node_children(person, &count);
    for (size_t i = 0; i < count; i++) {
        char *role = node_is(children[i], "*RoleRegistryText") ? node_words(children[i]) : NULL;
        if (role)
            buf_printf(name, " (%s)", role);
        free(role);
    }
    free(children);
}

void niem_read_person(const struct body *body, struct node node, const char *label)
{
    static const char *const full[] = {"*PersonFullName", NULL};
    static const char *const parts[] = {"*PersonGivenName", "*PersonMiddleName", "*PersonSurName",
                                        NULL};
    static const char *const any[] = {"*PersonName", NULL};
    static const struct fact_rule rules[] = {
        {"*PersonBirthDate", "Person's birth date", NULL},
        {"*PersonDescriptionText", "Person's description", NULL},
        {"*ConditionsText", "Person's conditions", NULL},
        {"*TelephoneNumber", "Person's number", facts_read_number},
        {"*TelephoneNumberFullID", "Person's number", facts_read_number},
        {"*EmailID", "Person's email", NULL},
        {"*DriverLicenseIdentification", "Driving licence", NULL},
        {"*card", "Person", vcard_read},
        {"notesActionComments", "Note", NULL},
        {"AdditionalData*", NULL, facts_read_nested},
        {0},
    };
    struct buf name = {0};
    add_found(&name, node, full);
    if (!name.len)
        add_found(&name, node, parts);
    if (!name.len)
        add_found(&name, node, any);
    if (name.len)
        add_roles(&name, node);
    facts_take(body->event, label, name.data);
    facts_read_only(body, node, rules);
}

void niem_read_vehicle(const struct body *body, struct node node, const char *label)
{
    static const char *const parts[] = {
        "*ColorPrimaryText", "*ColorPrimaryCode", "*ModelYearDate",    "*MakeName",
        "*VehicleMakeCode",  "*ModelName",        "*VehicleModelCode", NULL};
    static const struct fact_rule rules[] = {
        {"*PlateIdentification", "Number plate", NULL},
        {"*VehicleIdentification", "VIN", NULL},
        {"*ItemDescriptionText", "Vehicle's description", NULL},
        {"notesActionComments", "Note", NULL},
        {"AdditionalData*", NULL, facts_read_nested},
        {0},
    };
    struct buf description = {0};
    add_found(&description, node, parts);
    facts_take(body->event, label, description.data);
    facts_read_only(body, node, rules);
}

void niem_read_address(const struct body *body, struct node node, const char *label)
{
    (void)label;
    if (body->scope.locations == LOCATIONS_NONE)
        return;
    if (xml_is(node.xml, "civicAddress"))
        civic_add(body->event, node.xml);
    else
        civic_add_line(body->event, node_words(node));
}
