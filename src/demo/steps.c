#include "demo/steps.h"

#include <math.h>
#include <string.h>

#include "util/xml_namespaces.h"

#define SHAPE_ATTRIBUTES                                                                           \
    " xmlns:gml=\"" NS_GML                                                                         \
    "\" xmlns:gs=\"http://www.opengis.net/pidflo/1.0\""                                            \
    " srsName=\"urn:ogc:def:crs:EPSG::4326\""
#define METRES(name) "<gs:" name " uom=\"urn:ogc:def:uom:EPSG::9001\">%d</gs:" name ">"
#define DEGREES(name) "<gs:" name " uom=\"urn:ogc:def:uom:EPSG::9102\">%d</gs:" name ">"
#define INCOMING "<cd:DirectionValuesCode>incoming</cd:DirectionValuesCode>"
#define OUTGOING "<cd:DirectionValuesCode>outgoing</cd:DirectionValuesCode>"
#define TALK_GROUP "<c:ssi>500</c:ssi>"

static const struct call_taker border = {"esinet.example", "bcf.esinet.example", NULL, NULL};
static const struct call_taker router = {"esinet.example", "esrp.esinet.example", NULL, NULL};
static const struct call_taker radio_server = {"fire.example", "mcptt.fire.example", NULL, NULL};

const char *step_point(struct senders *stage, const char *at)
{
    return senders_text(stage, "<gml:Point" SHAPE_ATTRIBUTES "><gml:pos>%s</gml:pos></gml:Point>",
                        at);
}

const char *step_circle(struct senders *stage, const char *at, int radius)
{
    return senders_text(stage, "<gs:Circle" SHAPE_ATTRIBUTES "><gml:pos>%s</gml:pos>%s</gs:Circle>",
                        at, senders_text(stage, METRES("radius"), radius));
}

const char *step_ellipse(struct senders *stage, const char *at, int major, int minor,
                         int orientation)
{
    return senders_text(
        stage, "<gs:Ellipse" SHAPE_ATTRIBUTES "><gml:pos>%s</gml:pos>%s</gs:Ellipse>", at,
        senders_text(stage, METRES("semiMajorAxis") METRES("semiMinorAxis") DEGREES("orientation"),
                     major, minor, orientation));
}

const char *step_arc_band(struct senders *stage, const char *at, int inner, int outer, int start,
                          int opening)
{
    return senders_text(
        stage, "<gs:ArcBand" SHAPE_ATTRIBUTES "><gml:pos>%s</gml:pos>%s%s</gs:ArcBand>", at,
        senders_text(stage, METRES("innerRadius") METRES("outerRadius"), inner, outer),
        senders_text(stage, DEGREES("startAngle") DEGREES("openingAngle"), start, opening));
}

const char *step_polygon(struct senders *stage, const char *ring)
{
    return senders_text(
        stage,
        "<gml:Polygon" SHAPE_ATTRIBUTES
        "><gml:exterior><gml:LinearRing>"
        "<gml:posList>%s</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>",
        ring);
}

static const char *presence(struct senders *stage, const char *shape)
{
    return senders_text(
        stage,
        "<presence xmlns=\"urn:ietf:params:xml:ns:pidf\""
        " xmlns:gp=\"urn:ietf:params:xml:ns:pidf:geopriv10\""
        " entity=\"pres:device@carrier.example\"><tuple id=\"a\"><status><gp:geopriv>"
        "<gp:location-info>%s</gp:location-info><gp:usage-rules/></gp:geopriv>"
        "</status></tuple></presence>",
        shape);
}

static const char *text_body(struct senders *stage, const char *text, const char *direction)
{
    return senders_text(stage, "<lgt:Text>%s</lgt:Text>%s", senders_escape(stage, text), direction);
}

struct sip_request {
    const char *method, *from, *to, *type, *body;
};

static const char *sip_text(struct senders *stage, struct demo_call *call,
                            struct sip_request request)
{
    return senders_text(stage,
                        "%s %s SIP/2.0\r\nFrom: <%s>;tag=1\r\nTo: <%s>\r\nCall-ID: %s\r\n"
                        "CSeq: %d %s\r\nContent-Type: %s\r\nContent-Length: %zu\r\n\r\n%s",
                        request.method, request.to, request.from, request.to, call->sip_id,
                        ++call->sequence, request.method, request.type, strlen(request.body),
                        request.body);
}

static const char *caller_of(struct senders *stage, const struct demo_call *call)
{
    return senders_text(stage, "tel:%s", call->number);
}

static void route(struct senders *stage, const struct call_taker *desk,
                  const struct demo_call *call, const char *shape)
{
    senders_log(
        stage, &router, call, "LoSTQuery",
        senders_text(stage,
                     "<lgt:LoSTQueryAdapter><findService xmlns=\"urn:ietf:params:xml:ns:lost1\">"
                     "<location id=\"a\" profile=\"geodetic-2d\">%s</location>"
                     "<service>urn:service:sos</service></findService>"
                     "</lgt:LoSTQueryAdapter>" OUTGOING,
                     shape));
    senders_log(stage, &router, call, "Route",
                senders_text(stage,
                             "<lgt:Uri>sip:sos@%s</lgt:Uri><lgt:Rule>nearest-centre</lgt:Rule>",
                             desk->agency));
}

static void answer(struct senders *stage, const struct call_taker *desk,
                   const struct demo_call *call)
{
    senders_wait(stage, 4);
    senders_log(stage, desk, call, "CallStateChange",
                "<lgt:CallStateText>answered</lgt:CallStateText>");
}

static struct demo_call arrive(struct senders *stage, const struct call_taker *desk,
                               const char *number, const char *shape, const char *method)
{
    struct demo_call call = senders_new_call(stage, number);
    struct sip_request request = {method, caller_of(stage, &call), "urn:service:sos",
                                  "application/pidf+xml", presence(stage, shape)};
    senders_log(stage, &border, &call, "StartCall", INCOMING);
    senders_log(stage, &border, &call, "CallSignalingMessage",
                text_body(stage, sip_text(stage, &call, request), INCOMING));
    route(stage, desk, &call, shape);
    answer(stage, desk, &call);
    return call;
}

struct demo_call step_voice_call(struct senders *stage, const struct call_taker *desk,
                                 const char *number, const char *shape)
{
    struct demo_call call = arrive(stage, desk, number, shape, "INVITE");
    call.has_audio = true;
    senders_log(stage, desk, &call, "StartMedia",
                "<lgt:Sdp>m=audio 49170 RTP/AVP 0</lgt:Sdp><lgt:MediaLabel>audio</lgt:MediaLabel>");
    return call;
}

struct demo_call step_text_call(struct senders *stage, const struct call_taker *desk,
                                const char *number, const char *shape)
{
    return arrive(stage, desk, number, shape, "MESSAGE");
}

#define PLAIN_TEXT "text/plain; charset=utf-8"

void step_caller_says(struct senders *stage, const struct call_taker *desk, struct demo_call *call,
                      int seconds, const char *words)
{
    struct sip_request request = {"MESSAGE", caller_of(stage, call), "urn:service:sos", PLAIN_TEXT,
                                  words};
    senders_wait(stage, seconds);
    senders_log(stage, desk, call, "CallSignalingMessage",
                text_body(stage, sip_text(stage, call, request), INCOMING));
}

void step_desk_says(struct senders *stage, const struct call_taker *desk, struct demo_call *call,
                    int seconds, const char *words)
{
    senders_wait(stage, seconds);
    senders_log(stage, desk, call, "SIPMessage", text_body(stage, words, OUTGOING));
}

void step_locate(struct senders *stage, const struct call_taker *desk, const struct demo_call *call,
                 const char *shape)
{
    senders_log(stage, desk, call, "LocationResponse",
                text_body(stage, presence(stage, shape), INCOMING));
}

void step_transfer(struct senders *stage, const struct call_taker *from,
                   const struct call_taker *to, const struct demo_call *call)
{
    senders_log(stage, from, call, "TransferCall",
                senders_text(stage, "<lgt:TransferCallTarget>sip:sos@%s</lgt:TransferCallTarget>",
                             to->agency));
    answer(stage, to, call);
}

void step_hang_up(struct senders *stage, const struct call_taker *desk,
                  const struct demo_call *call, int seconds)
{
    senders_wait(stage, seconds);
    if (call->has_audio)
        senders_log(stage, desk, call, "EndMedia", "<lgt:MediaLabel>audio</lgt:MediaLabel>");
    senders_log(stage, desk, call, "EndCall", "");
}

void step_join(struct senders *stage, const struct call_taker *desk, const char *type,
               const char *incident, const char *other)
{
    if (other)
        senders_log(stage, desk, &(struct demo_call){.incident_id = incident}, type,
                    senders_text(stage, "<lgt:ActualIncidentId>%s</lgt:ActualIncidentId>",
                                 senders_escape(stage, other)));
}

void step_add_agency(struct senders *stage, const struct call_taker *desk, const char *incident,
                     const char *agency)
{
    senders_log(stage, desk, &(struct demo_call){.incident_id = incident}, "AdditionalAgency",
                senders_text(stage, "<lgt:AgencyId>%s</lgt:AgencyId>", agency));
}

void step_clear(struct senders *stage, const struct call_taker *desk, const char *incident,
                int minutes, const char *reason)
{
    stage->clock += minutes * MINUTE;
    senders_log(stage, desk, &(struct demo_call){.incident_id = incident}, "ClearIncident",
                senders_text(stage, "<lgt:Reason>%s</lgt:Reason>", reason));
}

/* The codes are those of 3GPP TS 23.032, for the northern and eastern hemispheres. */
void step_crew_position(struct senders *stage, const char *incident, const char *crew,
                        double latitude, double longitude)
{
    struct demo_call call = senders_new_call(stage, NULL);
    call.call_id = NULL;
    call.incident_id = incident;
    const char *report = senders_text(
        stage,
        "<location-info xmlns=\"" NS_MCPTT_LOCATION
        "\"><Report ReportType=\"NonEmergency\">"
        "<CurrentLocation><CurrentCoordinate><longitude><threebytes>%.0f</threebytes></longitude>"
        "<latitude><threebytes>%.0f</threebytes></latitude></CurrentCoordinate></CurrentLocation>"
        "</Report></location-info>",
        floor(ldexp(longitude / 360, 24)), floor(ldexp(latitude / 90, 23)));
    struct sip_request request = {"MESSAGE", senders_text(stage, "sip:%s@fire.example", crew),
                                  "sip:mcptt@fire.example",
                                  "application/vnd.3gpp.mcptt-location-info+xml", report};
    senders_log(stage, &radio_server, &call, "CallSignalingMessage",
                text_body(stage, sip_text(stage, &call, request), INCOMING));
}

static const char *party(struct senders *stage, struct radio_unit unit)
{
    return senders_text(stage,
                        "<c:subscriber><c:ssi>%d</c:ssi></c:subscriber><c:alias>%s</c:alias>",
                        unit.ssi, unit.alias);
}

static const char *in_call(struct senders *stage, int call, const char *content)
{
    return senders_text(stage, "<tetraCallId>%d</tetraCallId>%s", call, content);
}

void step_radio_start(struct senders *stage, int call, struct radio_unit unit)
{
    const char *parties =
        senders_text(stage,
                     "<action>incoming</action><callingParty>%s</callingParty><calledParty>"
                     "<c:subscriber>" TALK_GROUP
                     "</c:subscriber><c:alias>Fireground</c:alias>"
                     "</calledParty>",
                     party(stage, unit));
    senders_radio(stage, "Call_Event", in_call(stage, call, parties));
    senders_radio(stage, "Call_Event", in_call(stage, call, "<action>connected</action>"));
}

void step_radio_talk(struct senders *stage, int call, struct radio_unit unit)
{
    const char *grant = senders_text(stage,
                                     "<granted><k:txGrant>granted2another</k:txGrant>"
                                     "<k:talkingParty>%s</k:talkingParty></granted>",
                                     party(stage, unit));
    senders_radio(stage, "Call_PTTEvent", in_call(stage, call, grant));
    senders_radio(stage, "Call_PTTEvent", in_call(stage, call, "<ceased/>"));
}

void step_radio_end(struct senders *stage, int call)
{
    senders_radio(stage, "Call_Event",
                  in_call(stage, call,
                          "<action>disconnected</action><disconnectCause><k:protocol>DR-GW"
                          "</k:protocol><k:code>16</k:code><k:text>Normal clearing</k:text>"
                          "</disconnectCause>"));
}

const char *step_radio_emergency(struct senders *stage, int call, struct radio_unit unit,
                                 const char *info)
{
    return senders_radio(stage, "Call_UnitInEmergencyEvent",
                         senders_text(stage,
                                      "<group>" TALK_GROUP "</group><tetraCallId>%d</tetraCallId>"
                                      "<unitInEmg>%s</unitInEmg><unitInEmgType>ms</unitInEmgType>"
                                      "<emgInfo>%s</emgInfo><tstamp>%s</tstamp>",
                                      call, party(stage, unit), info,
                                      timestamp_format(timestamp_now(), 0).text));
}
