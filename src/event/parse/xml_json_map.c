#include "event/parse/xml_json_map.h"

#include <string.h>

#include "event/type.h"
#include "util/text.h"

const struct xml_json_pair xml_json_pairs[] = {
    {"Text", "contents", "DiscrepancyReport"},
    {"Text", "body", "EIDD"},
    {"Text", "digits", "LegacyDigits"},
    {"Text", "notificationContents", "QueueStateChange"},
    {"Text", "text", NULL},
    {"Sdp", "sdp", NULL},
    {"MediaLabel", "mediaLabel", NULL},
    {"ActualIncidentId", "mergeIncidentId", "MergeIncident"},
    {"ActualIncidentId", "unmergedFromIncidentId", "UnMergeIncident"},
    {"ActualIncidentId", "linkedIncidentId", "LinkIncident"},
    {"ActualIncidentId", "unlinkedFromIncidentId", "UnLinkIncident"},
    {"ActualIncidentId", "newOrOldIncidentId", "SplitIncident"},
    {"AgencyId", "agencyId", "AdditionalAgency"},
    {"Uri", "recipientUri", "Route"},
    {"Uri", "uri", NULL},
    {"Rule", "ruleId", NULL},
    {"State", "primaryAgentState", "AgentStateChange"},
    {"State", "newState", "ServiceStateChange"},
    {"State", "newSecurityPosture", "SecurityPostureStateChange"},
    {"State", "state", NULL},
    {"DeviceId", "deviceId", NULL},
    {"CallStateText", "state", "CallStateChange"},
    {"SipRecMetadataText", "text", "SIPRECMetadata"},
    {"TransferCallTarget", "target", NULL},
    {"ResponseError", "responseStatus", NULL},
    {"LoSTQueryAdapter", "queryAdapter", NULL},
    {"LoSTResponseAdapter", "responseAdapter", NULL},
    {"LoSTMalformedQuery", "malformedQuery", NULL},
    {"LoSTMalformedResponse", "malformedResponse", NULL},
    {"DirectionValuesCode", "direction", NULL},
    {"Reason", "cause", "Route"},
    {"Reason", "reasonText", "RecordingFailed"},
    {"Reason", "explanationText", "MalformedMessage"},
    {"Reason", "changeReason", "CallStateChange"},
    {"Reason", "notificationContents", "ElementStateChange"},
    {"Reason", "changeReason", "SessionStateChange"},
    {"Reason", "reason", NULL},
    {"LoSTQueryId", "queryId", "LoSTQuery"},
    {"LoSTResponseId", "responseId", "LoSTResponse"},
    {0},
};

const struct xml_json_pair *xml_json_map_find(const char *element, const char *type)
{
    for (const struct xml_json_pair *row = xml_json_pairs; row->element; row++)
        if ((!row->type || text_same(row->type, type)) && text_same(row->element, element))
            return row;
    return NULL;
}

const char *xml_json_map_element(const char *member, const char *type)
{
    for (const struct xml_json_pair *row = xml_json_pairs; row->element; row++)
        if (text_same(row->member, member) && xml_json_map_find(row->element, type) == row)
            return row->element;
    return NULL;
}

struct xml_json_pair xml_json_map_query_id(const char *type)
{
    if (event_type_find(type) && text_ends(type, "Query"))
        return (struct xml_json_pair){"QueryId", "queryId", type};
    if (event_type_find(type) && text_ends(type, "Response"))
        return (struct xml_json_pair){"ResponseId", "responseId", type};
    return (struct xml_json_pair){0};
}

bool xml_json_map_accepts(const char *element, const char *value)
{
    if (text_starts(element, "LoSTMalformed"))
        return !text_is_blank(value);
    bool is_success =
        text_same(value, "OK") || (text_starts(value, "2") && strspn(value, "0123456789") == 3);
    return !is_success || !text_same(element, "ResponseError");
}
