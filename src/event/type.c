#include "event/type.h"

#include <string.h>
#include <strings.h>

#include "util/text.h"

#define REST_SUFFIX "LogEvent"

static const struct event_type types[] = {
    {"ALILocationQuery", "AliLocationQuery", ROLE_PLAIN, 0},
    {"ALILocationResponse", "AliLocationResponse", ROLE_LOCATION, 0},
    {"AdditionalAgency", NULL, ROLE_AGENCY, TYPE_OF_CALL},
    {"AdditionalDataQuery", NULL, ROLE_PLAIN, 0},
    {"AdditionalDataResponse", NULL, ROLE_PLAIN, 0},
    {"AgentStateChange", NULL, ROLE_PLAIN, 0},
    {"CallProcess", NULL, ROLE_PLAIN, TYPE_OF_CALL},
    {"CallSignalingMessage", NULL, ROLE_SIGNALING, TYPE_OF_CALL},
    {"CallStateChange", NULL, ROLE_PLAIN, TYPE_OF_CALL | TYPE_OF_INCIDENT},
    {"ClearIncident", "IncidentClear", ROLE_PLAIN, TYPE_OF_INCIDENT},
    {"DiscrepancyReport", NULL, ROLE_PLAIN, 0},
    {"EIDD", "Eido", ROLE_PLAIN, 0},
    {"ElementStateChange", NULL, ROLE_PLAIN, 0},
    {"EndCall", "CallEnd", ROLE_PLAIN, TYPE_OF_CALL | TYPE_CALL_START_END},
    {"EndMedia", "MediaEnd", ROLE_PLAIN, 0},
    {"EndRecCall", "RecCallEnd", ROLE_PLAIN, TYPE_OF_CALL | TYPE_CALL_START_END},
    {"EndRecMedia", "RecMediaEnd", ROLE_PLAIN, 0},
    {"GatewayCallEvent", "GatewayCall", ROLE_PLAIN, 0},
    {"Hookflash", NULL, ROLE_PLAIN, 0},
    {"KeepAliveFailure", NULL, ROLE_PLAIN, 0},
    {"LegacyDigits", NULL, ROLE_PLAIN, 0},
    {"LinkIncident", "IncidentLink", ROLE_RELATION, TYPE_OF_INCIDENT},
    {"LoSTQuery", "LostQuery", ROLE_LOCATION, 0},
    {"LoSTResponse", "LostResponse", ROLE_ROUTING, 0},
    {"LocationQuery", NULL, ROLE_PLAIN, 0},
    {"LocationResponse", NULL, ROLE_LOCATION, 0},
    {"MalformedMessage", NULL, ROLE_PLAIN, 0},
    {"MergeIncident", "IncidentMerge", ROLE_MERGE, TYPE_OF_INCIDENT},
    {"QueueStateChange", NULL, ROLE_PLAIN, 0},
    {"RecordingFailed", NULL, ROLE_PLAIN, 0},
    {"ReopenIncident", "IncidentReopen", ROLE_PLAIN, TYPE_OF_INCIDENT},
    {"Route", NULL, ROLE_PLAIN, TYPE_OF_CALL},
    {"SIPMessage", "Message", ROLE_MESSAGE, TYPE_OF_CALL},
    {"SIPRECMetadata", "SipRecMetadata", ROLE_PLAIN, TYPE_OF_CALL},
    {"SecurityPostureStateChange", NULL, ROLE_PLAIN, TYPE_SOAP_ONLY},
    {"ServiceStateChange", NULL, ROLE_PLAIN, 0},
    {"SplitIncident", "IncidentSplit", ROLE_RELATION, TYPE_OF_INCIDENT},
    {"StartCall", "CallStart", ROLE_PLAIN, TYPE_OF_CALL | TYPE_CALL_START_END},
    {"StartMedia", "MediaStart", ROLE_PLAIN, 0},
    {"StartRecCall", "RecCallStart", ROLE_PLAIN, TYPE_OF_CALL | TYPE_CALL_START_END},
    {"StartRecMedia", "RecMediaStart", ROLE_PLAIN, 0},
    {"TransferCall", "CallTransfer", ROLE_PLAIN, TYPE_OF_CALL},
    {"UnLinkIncident", "IncidentUnLink", ROLE_RELATION, TYPE_OF_INCIDENT},
    {"UnMergeIncident", "IncidentUnMerge", ROLE_UNMERGE, TYPE_OF_INCIDENT},

    {"AnnouncementEnd", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"AnnouncementStart", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"EidoDenied", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"EidoDereferenceFactoryQuery", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"EidoDereferenceFactoryQueryResponse", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"EidoTransmissionError", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"NonRtpMediaMessage", NULL, ROLE_MSRP, TYPE_REST_ONLY},
    {"PolicyChange", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"RouteRuleMsg", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"SessionEnd", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"SessionStart", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"SessionStateChange", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"Subscribe", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"SubscriptionRequested", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"SubscriptionRequestedResponse", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"SubscriptionTerminated", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"SubscriptionTerminatedResponse", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"Versions", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"WebSocketEstablished", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
    {"WebSocketTerminated", NULL, ROLE_PLAIN, TYPE_REST_ONLY},
};

const struct event_type *event_type_at(size_t index)
{
    return index < COUNT_OF(types) ? &types[index] : NULL;
}

const struct event_type *event_type_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(types) && !(types[i].traits & TYPE_REST_ONLY); i++)
        if (text_same(name, types[i].name))
            return &types[i];
    return NULL;
}

static bool is_named(const char *known, const char *name, size_t len)
{
    return known && strncasecmp(known, name, len) == 0 && !known[len];
}

const struct event_type *event_type_find_any(const char *name)
{
    if (!name)
        return NULL;
    size_t len = strlen(name) - (text_ends(name, REST_SUFFIX) ? strlen(REST_SUFFIX) : 0);
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (is_named(types[i].name, name, len) || is_named(types[i].rest_stem, name, len))
            return &types[i];
    return NULL;
}

char *event_type_rest_name(const char *name)
{
    const struct event_type *type = event_type_find_any(name);
    const char *stem = !type ? name : type->rest_stem ? type->rest_stem : type->name;
    return mem_format("%s%s", stem, text_ends(stem, REST_SUFFIX) ? "" : REST_SUFFIX);
}
