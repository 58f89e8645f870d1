#include "event/parse/rest_rules.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <string.h>

#include "event/type.h"
#include "util/text.h"

#define ALPHANUMERIC "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"

enum {
    NAME_MAX_BYTES = 253,
    UNIQUE_MIN_BYTES = 10,
    UNIQUE_MAX_BYTES = 36, /* the standard says 32, but senders use UUIDs */
    SIP_CALL_ID_MAX_BYTES = 128,
    SECONDS_AT = sizeof "2026-03-01T10:15:" - 1,
    ALWAYS = 1 << 16, /* a bit above those of enum type_trait */
};

static bool is_domain(const char *text)
{
    size_t len = strlen(text);
    return len && len <= NAME_MAX_BYTES && strspn(text, ALPHANUMERIC "-_.") == len &&
           text[0] != '.' && text[len - 1] != '.' && !strstr(text, "..");
}

static bool is_agent(const char *text)
{
    const char *at = strchr(text, '@');
    return at && at > text && *text != '.' && strlen(text) <= NAME_MAX_BYTES && is_domain(at + 1);
}

bool rest_rules_is_id(const char *text, const char *kind)
{
    const char *unique = id_after_kind(text, kind);
    size_t len = unique ? strspn(unique, ALPHANUMERIC "-") : 0;
    return len >= UNIQUE_MIN_BYTES && len <= UNIQUE_MAX_BYTES && unique[len] == ':' &&
           is_domain(unique + len + 1);
}

static bool is_call_id(const char *text)
{
    return rest_rules_is_id(text, "callid");
}

static bool is_incident_id(const char *text)
{
    return rest_rules_is_id(text, "incidentid");
}

static bool is_sip_call_id(const char *text)
{
    return *text && strlen(text) <= SIP_CALL_ID_MAX_BYTES && !strchr(text, '!') &&
           strchr(text, '@') == strrchr(text, '@');
}

static bool is_ipv6(const char *text)
{
    struct in6_addr unused;
    return inet_pton(AF_INET6, text, &unused) == 1;
}

static bool is_address(const char *text)
{
    const char *colon = strrchr(text, ':');
    uint64_t port;
    bool has_port = colon && !text_ends(text, "]");
    size_t len = has_port ? (size_t)(colon - text) : strlen(text);
    bool is_bracketed = len > 2 && text[0] == '[' && text[len - 1] == ']';
    char *host = is_bracketed ? mem_copy_n(text + 1, len - 2) : mem_copy_n(text, len);
    bool ok = (is_bracketed ? is_ipv6(host) : is_domain(host)) &&
              (!has_port || text_to_number(colon + 1, UINT16_MAX, &port));
    free(host);
    return ok || is_ipv6(text);
}

bool rest_rules_is_offset(int offset)
{
    return offset >= -12 * 3600 && offset <= 14 * 3600;
}

/* RFC 3339 is xsd:dateTime with an offset, plus leap seconds and lower-case t and z. */
bool rest_rules_is_time(const char *text)
{
    char *plain = mem_copy(text);
    struct timestamp time;
    struct error unused;
    for (char *at = plain; *at; at++)
        *at = (char)toupper((unsigned char)*at);
    if (strlen(plain) > SECONDS_AT && text_starts(plain + SECONDS_AT, "60"))
        plain[SECONDS_AT] = '0';
    bool ok = timestamp_parse(plain, &time, &unused) && time.is_standard && time.has_offset &&
              rest_rules_is_offset(time.offset);
    free(plain);
    return ok;
}

/* The standard's own list of types leaves the suffix off one name. */
static bool is_type(const char *text)
{
    const struct event_type *type = event_type_find_any(text);
    char *name = event_type_rest_name(text);
    bool ok = type && !(type->traits & TYPE_SOAP_ONLY) &&
              (strcmp(text, name) == 0 || strcmp(text, "EidoDereferenceFactoryQueryResponse") == 0);
    free(name);
    return ok;
}

static bool is_direction(const char *text)
{
    return strcmp(text, "incoming") == 0 || strcmp(text, "outgoing") == 0;
}

static bool is_call_type(const char *text)
{
    static const char *const names[] = {"emergency", "nonEmergency",   "silentMonitoring",
                                        "intervene", "legacyWireline", "legacyWireless",
                                        "legacyVoip"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strcmp(text, names[i]) == 0)
            return true;
    return false;
}

/* For a member that should be an object, and that many senders make a string. */
static bool is_not_broken_json(const char *text)
{
    struct error unused;
    if (text[strspn(text, TEXT_SPACES)] != '{')
        return true;
    json_t *value = json_parse(text, strlen(text), NULL, &unused);
    bool ok = value != NULL;
    json_decref(value);
    return ok;
}

static const struct member_rule {
    const char *member;
    unsigned checked_for, required_for; /* traits of the type, or ALWAYS */
    bool (*fits)(const char *text);     /* NULL for any string */
    const char *expected;
} rules[] = {
    {"logEventType", ALWAYS, ALWAYS, is_type, "a known type"},
    {"timestamp", ALWAYS, ALWAYS, rest_rules_is_time,
     "RFC 3339, with an offset from -12:00 to +14:00"},
    {"elementId", ALWAYS, ALWAYS, is_domain, "a domain name"},
    {"agencyId", ALWAYS, ALWAYS, is_domain, "a domain name"},
    {"agencyAgentId", ALWAYS, 0, is_agent, "user@domain"},
    {"agencyPositionId", ALWAYS, 0, NULL, NULL},
    {"clientAssignedIdentifier", ALWAYS, 0, NULL, NULL},
    {"callId", ALWAYS, TYPE_OF_CALL, is_call_id, "a NENA callid URN"},
    {"incidentId", ALWAYS, TYPE_OF_INCIDENT, is_incident_id, "a NENA incidentid URN"},
    {"callIdSip", ALWAYS, TYPE_OF_CALL, is_sip_call_id,
     "a Call-ID of 1 to 128 characters, with no ! and at most one @"},
    {"ipAddressPort", ALWAYS, 0, is_address, "an address and port, or a domain name"},
    {"extension", ALWAYS, 0, is_not_broken_json, "whole JSON"},
    {"direction", ALWAYS, TYPE_CALL_START_END, is_direction, "incoming or outgoing"},
    {"standardPrimaryCallType", TYPE_CALL_START_END, 0, is_call_type, "a standard call type"},
    {"standardSecondaryCallType", TYPE_CALL_START_END, 0, is_call_type, "a standard call type"},
    {"localCallType", TYPE_CALL_START_END, 0, NULL, NULL},
    {"localUse", TYPE_CALL_START_END, 0, is_not_broken_json, "whole JSON"},
    {"to", TYPE_CALL_START_END, 0, NULL, NULL},
    {"from", TYPE_CALL_START_END, 0, NULL, NULL},
};

/* Signalling in another protocol has no SIP Call-ID. */
static bool is_exempt(const struct member_rule *rule, const json_t *event)
{
    const char *protocol = json_string_value(jws_member(event, "protocol"));
    return rule->fits == is_sip_call_id && protocol && !text_same(protocol, "sip");
}

/* Some senders give an array of extensions. The parser bounds its depth. */
static bool is_extension_array(const json_t *array)
{
    for (size_t i = 0; i < json_array_size(array); i++) {
        const json_t *item = json_array_get(array, i);
        const char *text = json_string_value(item);
        if (!json_is_object(item) && !is_extension_array(item) &&
            !(text && is_not_broken_json(text)))
            return false;
    }
    return json_is_array(array);
}

static void check(const struct member_rule *rule, const json_t *event, unsigned traits,
                  struct strlist *notes)
{
    const json_t *value = jws_member(event, rule->member);
    const char *text = json_string_value(value);
    if (is_extension_array(value) && strcmp(rule->member, "extension") == 0)
        return;
    bool takes_object = rule->fits == is_not_broken_json;
    if (!value && rule->required_for & traits && !is_exempt(rule, event))
        strlist_note(notes, "the event has no %s", rule->member);
    else if (value && !text && !(takes_object && json_is_object(value)))
        strlist_note(notes, "%s is not %s", rule->member, takes_object ? "an object" : "a string");
    else if (text && rule->fits && !rule->fits(text))
        strlist_note(notes, "%s is \"%.80s\", which is not %s", rule->member, text, rule->expected);
}

void rest_rules_check(const json_t *event, struct strlist *notes)
{
    const struct event_type *type =
        event_type_find_any(json_string_value(jws_member(event, "logEventType")));
    unsigned traits = ALWAYS | (type ? type->traits : 0);
    for (size_t i = 0; i < COUNT_OF(rules); i++)
        if (rules[i].checked_for & traits)
            check(&rules[i], event, traits, notes);
}
