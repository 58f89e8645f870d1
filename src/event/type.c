#include "event/type.h"

#include "base/text.h"

static const struct event_type types[] = {
    {"ALILocationQuery", ROLE_PLAIN},
    {"ALILocationResponse", ROLE_LOCATION},
    {"AdditionalAgency", ROLE_AGENCY},
    {"AdditionalDataQuery", ROLE_PLAIN},
    {"AdditionalDataResponse", ROLE_PLAIN},
    {"AgentStateChange", ROLE_PLAIN},
    {"CallProcess", ROLE_PLAIN},
    {"CallSignalingMessage", ROLE_SIGNALING},
    {"CallStateChange", ROLE_PLAIN},
    {"ClearIncident", ROLE_PLAIN},
    {"DiscrepancyReport", ROLE_PLAIN},
    {"EIDD", ROLE_PLAIN},
    {"ElementStateChange", ROLE_PLAIN},
    {"EndCall", ROLE_PLAIN},
    {"EndMedia", ROLE_PLAIN},
    {"EndRecCall", ROLE_PLAIN},
    {"EndRecMedia", ROLE_PLAIN},
    {"GatewayCallEvent", ROLE_PLAIN},
    {"Hookflash", ROLE_PLAIN},
    {"KeepAliveFailure", ROLE_PLAIN},
    {"LegacyDigits", ROLE_PLAIN},
    {"LinkIncident", ROLE_RELATION},
    {"LoSTQuery", ROLE_LOCATION},
    {"LoSTResponse", ROLE_ROUTING},
    {"LocationQuery", ROLE_PLAIN},
    {"LocationResponse", ROLE_LOCATION},
    {"MalformedMessage", ROLE_PLAIN},
    {"MergeIncident", ROLE_MERGE},
    {"QueueStateChange", ROLE_PLAIN},
    {"RecordingFailed", ROLE_PLAIN},
    {"ReopenIncident", ROLE_PLAIN},
    {"Route", ROLE_PLAIN},
    {"SIPMessage", ROLE_MESSAGE},
    {"SIPRECMetadata", ROLE_PLAIN},
    {"SecurityPostureStateChange", ROLE_PLAIN},
    {"ServiceStateChange", ROLE_PLAIN},
    {"SplitIncident", ROLE_RELATION},
    {"StartCall", ROLE_PLAIN},
    {"StartMedia", ROLE_PLAIN},
    {"StartRecCall", ROLE_PLAIN},
    {"StartRecMedia", ROLE_PLAIN},
    {"TransferCall", ROLE_PLAIN},
    {"UnLinkIncident", ROLE_RELATION},
    {"UnMergeIncident", ROLE_UNMERGE},
};

const struct event_type *event_type_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (text_same(name, types[i].name))
            return &types[i];
    return NULL;
}
