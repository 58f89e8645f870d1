// Usage: client CALL_ID INCIDENT_ID
// Calls the twelve operations at the WSDL's address, and prints each code and answer.
#include <cstdlib>
#include <iostream>

#include "LoggingSoap.nsmap"
#include "soapLoggingSoapProxy.h"

static LoggingSoapProxy proxy(SOAP_C_UTFSTRING | SOAP_XML_STRICT);

static void check(int error)
{
    if (error == SOAP_OK)
        return;
    proxy.soap_stream_fault(std::cerr);
    std::exit(1);
}

static void print(const lgt__MessageResultType *result, const std::vector<std::string> &answers)
{
    std::cout << result->ErrorCode;
    for (const std::string &answer : answers)
        std::cout << ' ' << answer;
    std::cout << '\n';
}

static const time_t when = 1362132900;

static std::string log_event(std::string call, std::string incident)
{
    std::string agency = "psap.example";
    std::string words = "Smoke & 火";
    char point[] = "<Point xmlns='http://www.opengis.net/gml'><pos>-33 151</pos></Point>";
    lgt__OpenType extension;
    extension.__any.push_back(point);
    lgt__BodyType body;
    body.Text = &words;
    lgt__LogEventType event;
    event.LogEventTimestamp = when;
    event.AgencyId = event.ElementId = &agency;
    event.CallIdURN = &call;
    event.IncidentIdURN = &incident;
    event.cd__EventValuesCode = "SIPMessage";
    event.LogEventExtension.push_back(&extension);
    event.__union_LogEventType = SOAP_UNION__lgt__union_LogEventType_SIPMessage;
    event.union_LogEventType.SIPMessage = &body;
    lex__LogEventResultType result;
    check(proxy.LogEvent(&event, result));
    print(result.lgt__MessageResult, {result.lgt__LogIdURN});
    return result.lgt__LogIdURN;
}

#define LIST(operation, request, Result, member)                                                   \
    do {                                                                                           \
        lex__List##Result##ResultType result;                                                      \
        check(proxy.operation(&request, result));                                                  \
        print(result.lgt__MessageResult, result.lgt__##member);                                    \
    } while (0)

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    lex__LogIdRequestType by_log_id;
    by_log_id.lgt__LogIdURN = log_event(argv[1], argv[2]);
    lex__RetrieveLogEventResultType event;
    check(proxy.RetrieveLogEvent(&by_log_id, event));
    print(event.lgt__MessageResult,
          {*event.lgt__LogEventData->union_LogEventDataType.SIPMessage->Text});

    lex__CallIdRequestType by_call;
    by_call.lgt__CallIdURN = argv[1];
    lex__RetrieveTextConversationResultType page;
    check(proxy.RetrieveTextConversation(&by_call, page));
    bool has_text = page.lgt__RetrieveConversationText.find("Smoke &amp; 火") != std::string::npos;
    print(page.lgt__MessageResult, {has_text ? "a page with the text" : "a page without it"});

    lex__IncidentIdRequestType by_incident;
    by_incident.lgt__IncidentIdURN = argv[2];
    lex__DateRangeRequestType by_dates;
    by_dates.lgt__StartDateTime = by_dates.lgt__EndDateTime = when;
    gs__MeasureType radius;
    radius.__item = 200;
    gs__CircleType circle;
    circle.gml__pos = "-33.001 151";
    circle.radius = &radius;
    lgt__GMLAdapterType area;
    area.__union_GMLAdapterType = SOAP_UNION__lgt__union_GMLAdapterType_gs__Circle;
    area.union_GMLAdapterType.gs__Circle = &circle;
    lex__LocationRequestType by_area;
    by_area.AreaOfInterestRequest = &area;
    lex__DateAndLocationRequestType by_both;
    by_both.DateRangeRequest = &by_dates;
    by_both.AreaOfInterestRequest = &area;

    LIST(ListLogEventsByCallId, by_call, LogIds, LogIdURN);
    LIST(ListLogEventsByIncidentId, by_incident, LogIds, LogIdURN);
    LIST(ListCallsbyIncidentId, by_incident, CallIds, CallIdURN);
    LIST(ListCallsByDateRange, by_dates, CallIds, CallIdURN);
    LIST(ListIncidentsByDateRange, by_dates, Incidents, IncidentIdURN);
    LIST(ListIncidentsByLocation, by_area, Incidents, IncidentIdURN);
    LIST(ListIncidentsByDateAndLocation, by_both, Incidents, IncidentIdURN);
    LIST(ListAgenciesByCallId, by_call, Agencies, AgencyId);
    LIST(ListAgenciesByIncidentId, by_incident, Agencies, AgencyId);
    return 0;
}
