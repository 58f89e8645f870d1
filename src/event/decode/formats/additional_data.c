/* The blocks of additional data about a call (RFC 7852), and those that NENA adds to them. */
#include <string.h>

#include "event/decode/decoder.h"
#include "event/decode/facts.h"
#include "event/decode/formats/vcard.h"
#include "util/text.h"

static void read_device_id(const struct body *body, struct node node, const char *label)
{
    char *id = node_words(node);
    char *type = node.xml ? xml_attribute(node.xml, "TypeOfDeviceID") : NULL;
    facts_take(body->event, label, id && type ? mem_format("%s %s", type, id) : mem_copy(id));
    free(id);
    free(type);
}

/* Gateways pass on an ALI answer or an AML text as a comment. */
static void read_comment(const struct body *body, struct node node, const char *label)
{
    facts_take(body->event, label, node_words(node));
    if (!node.xml || !xmlFirstElementChild((xmlNode *)node.xml))
        node_walk(body, node);
}

static const struct fact_rule rules[] = {
    {"DataProviderReference", NULL, NULL},
    {"DataProviderString", "Provider", NULL},
    {"ProviderID", "Provider's id", NULL},
    {"ProviderIDSeries", NULL, NULL},
    {"TypeOfProvider", "Type of provider", NULL},
    {"ContactURI", "Provider's number", facts_read_number},
    {"DataProviderContact", "Provider's contact", vcard_read},
    {"ServiceType", "Service type", NULL},
    {"ServiceEnvironment", "Service environment", NULL},
    {"ServiceMobility", "Service mobility", NULL},
    {"DeviceClassification", "Device type", NULL},
    {"DeviceMfgr", "Device maker", NULL},
    {"DeviceModelNr", "Device model", NULL},
    {"UniqueDeviceID", "Device id", read_device_id},
    {"SubscriberData", "Subscriber", vcard_read},
    {"Comment", "Comment", read_comment},
    {"*vcard", "Contact", vcard_read},
    {"presence", NULL, facts_read_nested},
    {0},
};

static const struct block {
    const char *pattern;
    enum headline_rank rank;
    const char *title;
    const char *labels[4];
} blocks[] = {
    {"*SubscriberInfo",
     HEADLINE_CALLER,
     "Subscriber",
     {"Subscriber", "Subscriber's organization", "Subscriber's number"}},
    {"*Comment", HEADLINE_COMMENT, "Comment", {"Comment"}},
    {"*DeviceInfo", HEADLINE_SERVICE, "Device", {"Device maker", "Device model", "Device type"}},
    {"*ServiceInfo",
     HEADLINE_SERVICE,
     "Service",
     {"Service type", "Service environment", "Service mobility"}},
    {"*ProviderInfo", HEADLINE_SERVICE, "Provider", {"Provider", "Type of provider"}},
};

/* Drafts of the RFC had no "EmergencyCallData." in the name, and some senders have no namespace. */
static bool is_block(struct node node)
{
    /* EmergencyCallData.control only acknowledges data, or asks for it. */
    if (node_is(node, "EmergencyCallData.*"))
        return !node_is(node, "*.control") && !node_is(node, "*.VEDS") && !node_is(node, "*.cap");
    return node.xml && (node_is(node, "*Info") || node_is(node, "Comment")) &&
           strcasestr(xml_namespace(node.xml), "EmergencyCallData:");
}

static bool is_json_block(const struct body *body)
{
    return json_is_object(body->json) &&
           (is_block(node_of(body)) || json_object_get(body->json, "DataProviderReference") ||
            json_object_get(body->json, "dataProviderReference"));
}

static bool read_block(struct body *body)
{
    struct node node = node_of(body);
    if (body->xml && !is_block(node))
        return false;
    facts_read_all(body, node, rules);
    char *privacy = body->xml ? xml_attribute(body->xml, "privacyRequested") : NULL;
    if (text_same(privacy, "true") || text_same(privacy, "1"))
        facts_take(body->event, "Privacy requested", mem_copy("yes"));
    free(privacy);
    for (size_t i = 0; i < COUNT_OF(blocks); i++)
        if (body->json || node_is(node, blocks[i].pattern))
            facts_headline(body->event, blocks[i].rank, blocks[i].title, blocks[i].labels);
    return true;
}

const struct decoder additional_data_decoder = {
    .elements = {"*"}, .is_json = is_json_block, .read = read_block};
