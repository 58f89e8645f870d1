#include "demo/steps.h"

#include <math.h>
#include <string.h>

#include "event/namespaces.h"

#define SHAPE_ATTRIBUTES                                                                           \
    " xmlns:gml=\"" NS_GML                                                                         \
    "\" xmlns:gs=\"http://www.opengis.net/pidflo/1.0\""                                            \
    " srsName=\"urn:ogc:def:crs:EPSG::4326\""
#define METRES(name) "<gs:" name " uom=\"urn:ogc:def:uom:EPSG::9001\">%d</gs:" name ">"
#define DEGREES(name) "<gs:" name " uom=\"urn:ogc:def:uom:EPSG::9102\">%d</gs:" name ">"
#define INCOMING "<cd:DirectionValuesCode>incoming</cd:DirectionValuesCode>"
#define OUTGOING "<cd:DirectionValuesCode>outgoing</cd:DirectionValuesCode>"
#define TALK_GROUP "<c:ssi>500</c:ssi>"

static const struct desk border = {"esinet.example", "bcf.esinet.example", NULL, NULL};
static const struct desk router = {"esinet.example", "esrp.esinet.example", NULL, NULL};
static const struct desk radio_server = {"fire.example", "mcptt.fire.example", NULL, NULL};

const char *act_point(struct stage *stage, const char *at)
{
    return stage_text(stage, "<gml:Point" SHAPE_ATTRIBUTES "><gml:pos>%s</gml:pos></gml:Point>",
                      at);
}

const char *act_circle(struct stage *stage, const char *at, int radius)
{
    return stage_text(stage, "<gs:Circle" SHAPE_ATTRIBUTES "><gml:pos>%s</gml:pos>%s</gs:Circle>",
                      at, stage_text(stage, METRES("radius"), radius));
}

const char *act_ellipse(struct stage *stage, const char *at, int major, int minor, int orientation)
{
    return stage_text(
        stage, "<gs:Ellipse" SHAPE_ATTRIBUTES "><gml:pos>%s</gml:pos>%s</gs:Ellipse>", at,
        stage_text(stage, METRES("semiMajorAxis") METRES("semiMinorAxis") DEGREES("orientation"),
                   major, minor, orientation));
}

const char *act_arc_band(struct stage *stage, const char *at, int inner, int outer, int start,
                         int opening)
{
    return stage_text(
        stage, "<gs:ArcBand" SHAPE_ATTRIBUTES "><gml:pos>%s</gml:pos>%s%s</gs:ArcBand>", at,
        stage_text(stage, METRES("innerRadius") METRES("outerRadius"), inner, outer),
        stage_text(stage, DEGREES("startAngle") DEGREES("openingAngle"), start, opening));
}

const char *act_polygon(struct stage *stage, const char *ring)
{
    return stage_text(stage,
                      "<gml:Polygon" SHAPE_ATTRIBUTES
                      "><gml:exterior><gml:LinearRing>"
                      "<gml:posList>%s</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>",
                      ring);
}

static const char *presence(struct stage *stage, const char *shape)
{
    return stage_text(stage,
                      "<presence xmlns=\"urn:ietf:params:xml:ns:pidf\""
                      " xmlns:gp=\"urn:ietf:params:xml:ns:pidf:geopriv10\""
                      " entity=\"pres:device@carrier.example\"><tuple id=\"a\"><status><gp:geopriv>"
                      "<gp:location-info>%s</gp:location-info><gp:usage-rules/></gp:geopriv>"
                      "</status></tuple></presence>",
                      shape);
}

static const char *text_body(struct stage *stage, const char *text, const char *direction)
{
    return stage_text(stage, "<lgt:Text>%s</lgt:Text>%s", stage_escape(stage, text), direction);
}

struct sip_request {
    const char *method, *from, *to, *type, *body;
};

static const char *sip_text(struct stage *stage, struct demo_call *call, struct sip_request request)
{
    return stage_text(stage,
                      "%s %s SIP/2.0\r\nFrom: <%s>;tag=1\r\nTo: <%s>\r\nCall-ID: %s\r\n"
                      "CSeq: %d %s\r\nContent-Type: %s\r\nContent-Length: %zu\r\n\r\n%s",
                      request.method, request.to, request.from, request.to, call->sip_id,
                      ++call->sequence, request.method, request.type, strlen(request.body),
                      request.body);
}

static const char *caller_of(struct stage *stage, const struct demo_call *call)
{
    return stage_text(stage, "tel:%s", call->number);
}

static void route(struct stage *stage, const struct desk *desk, const struct demo_call *call,
                  const char *shape)
{
    stage_log(
        stage, &router, call, "LoSTQuery",
        stage_text(stage,
                   "<lgt:LoSTQueryAdapter><findService xmlns=\"urn:ietf:params:xml:ns:lost1\">"
                   "<location id=\"a\" profile=\"geodetic-2d\">%s</location>"
                   "<service>urn:service:sos</service></findService>"
                   "</lgt:LoSTQueryAdapter>" OUTGOING,
                   shape));
    stage_log(stage, &router, call, "Route",
              stage_text(stage, "<lgt:Uri>sip:sos@%s</lgt:Uri><lgt:Rule>nearest-centre</lgt:Rule>",
                         desk->agency));
}

static void answer(struct stage *stage, const struct desk *desk, const struct demo_call *call)
{
    stage_wait(stage, 4);
    stage_log(stage, desk, call, "CallStateChange",
              "<lgt:CallStateText>answered</lgt:CallStateText>");
}

static struct demo_call arrive(struct stage *stage, const struct desk *desk, const char *number,
                               const char *shape, const char *method)
{
    struct demo_call call = stage_new_call(stage, number);
    struct sip_request request = {method, caller_of(stage, &call), "urn:service:sos",
                                  "application/pidf+xml", presence(stage, shape)};
    stage_log(stage, &border, &call, "StartCall", INCOMING);
    stage_log(stage, &border, &call, "CallSignalingMessage",
              text_body(stage, sip_text(stage, &call, request), INCOMING));
    route(stage, desk, &call, shape);
    answer(stage, desk, &call);
    return call;
}

struct demo_call act_voice_call(struct stage *stage, const struct desk *desk, const char *number,
                                const char *shape)
{
    struct demo_call call = arrive(stage, desk, number, shape, "INVITE");
    call.has_audio = true;
    stage_log(stage, desk, &call, "StartMedia",
              "<lgt:Sdp>m=audio 49170 RTP/AVP 0</lgt:Sdp><lgt:MediaLabel>audio</lgt:MediaLabel>");
    return call;
}

struct demo_call act_text_call(struct stage *stage, const struct desk *desk, const char *number,
                               const char *shape)
{
    return arrive(stage, desk, number, shape, "MESSAGE");
}

#define PLAIN_TEXT "text/plain; charset=utf-8"

void act_caller_says(struct stage *stage, const struct desk *desk, struct demo_call *call,
                     int seconds, const char *words)
{
    struct sip_request request = {"MESSAGE", caller_of(stage, call), "urn:service:sos", PLAIN_TEXT,
                                  words};
    stage_wait(stage, seconds);
    stage_log(stage, desk, call, "CallSignalingMessage",
              text_body(stage, sip_text(stage, call, request), INCOMING));
}

void act_desk_says(struct stage *stage, const struct desk *desk, struct demo_call *call,
                   int seconds, const char *words)
{
    stage_wait(stage, seconds);
    stage_log(stage, desk, call, "SIPMessage", text_body(stage, words, OUTGOING));
}

void act_locate(struct stage *stage, const struct desk *desk, const struct demo_call *call,
                const char *shape)
{
    stage_log(stage, desk, call, "LocationResponse",
              text_body(stage, presence(stage, shape), INCOMING));
}

void act_transfer(struct stage *stage, const struct desk *from, const struct desk *to,
                  const struct demo_call *call)
{
    stage_log(stage, from, call, "TransferCall",
              stage_text(stage, "<lgt:TransferCallTarget>sip:sos@%s</lgt:TransferCallTarget>",
                         to->agency));
    answer(stage, to, call);
}

void act_hang_up(struct stage *stage, const struct desk *desk, const struct demo_call *call,
                 int seconds)
{
    stage_wait(stage, seconds);
    if (call->has_audio)
        stage_log(stage, desk, call, "EndMedia", "<lgt:MediaLabel>audio</lgt:MediaLabel>");
    stage_log(stage, desk, call, "EndCall", "");
}

void act_join(struct stage *stage, const struct desk *desk, const char *type, const char *incident,
              const char *other)
{
    if (other)
        stage_log(stage, desk, &(struct demo_call){.incident_id = incident}, type,
                  stage_text(stage, "<lgt:ActualIncidentId>%s</lgt:ActualIncidentId>",
                             stage_escape(stage, other)));
}

void act_add_agency(struct stage *stage, const struct desk *desk, const char *incident,
                    const char *agency)
{
    stage_log(stage, desk, &(struct demo_call){.incident_id = incident}, "AdditionalAgency",
              stage_text(stage, "<lgt:AgencyId>%s</lgt:AgencyId>", agency));
}

void act_clear(struct stage *stage, const struct desk *desk, const char *incident, int minutes,
               const char *reason)
{
    stage->clock += minutes * MINUTE;
    stage_log(stage, desk, &(struct demo_call){.incident_id = incident}, "ClearIncident",
              stage_text(stage, "<lgt:Reason>%s</lgt:Reason>", reason));
}

/* The codes are those of 3GPP TS 23.032, for the northern and eastern hemispheres. */
void act_crew_position(struct stage *stage, const char *incident, const char *crew, double latitude,
                       double longitude)
{
    struct demo_call call = stage_new_call(stage, NULL);
    call.call_id = NULL;
    call.incident_id = incident;
    const char *report = stage_text(
        stage,
        "<location-info xmlns=\"" NS_MCPTT_LOCATION
        "\"><Report ReportType=\"NonEmergency\">"
        "<CurrentLocation><CurrentCoordinate><longitude><threebytes>%.0f</threebytes></longitude>"
        "<latitude><threebytes>%.0f</threebytes></latitude></CurrentCoordinate></CurrentLocation>"
        "</Report></location-info>",
        floor(ldexp(longitude / 360, 24)), floor(ldexp(latitude / 90, 23)));
    struct sip_request request = {"MESSAGE", stage_text(stage, "sip:%s@fire.example", crew),
                                  "sip:mcptt@fire.example",
                                  "application/vnd.3gpp.mcptt-location-info+xml", report};
    stage_log(stage, &radio_server, &call, "CallSignalingMessage",
              text_body(stage, sip_text(stage, &call, request), INCOMING));
}

static const char *party(struct stage *stage, struct radio_unit unit)
{
    return stage_text(stage, "<c:subscriber><c:ssi>%d</c:ssi></c:subscriber><c:alias>%s</c:alias>",
                      unit.ssi, unit.alias);
}

static const char *in_call(struct stage *stage, int call, const char *content)
{
    return stage_text(stage, "<tetraCallId>%d</tetraCallId>%s", call, content);
}

void act_radio_start(struct stage *stage, int call, struct radio_unit unit)
{
    const char *parties =
        stage_text(stage,
                   "<action>incoming</action><callingParty>%s</callingParty><calledParty>"
                   "<c:subscriber>" TALK_GROUP
                   "</c:subscriber><c:alias>Fireground</c:alias>"
                   "</calledParty>",
                   party(stage, unit));
    stage_radio(stage, "Call_Event", in_call(stage, call, parties));
    stage_radio(stage, "Call_Event", in_call(stage, call, "<action>connected</action>"));
}

void act_radio_talk(struct stage *stage, int call, struct radio_unit unit)
{
    const char *grant = stage_text(stage,
                                   "<granted><k:txGrant>granted2another</k:txGrant>"
                                   "<k:talkingParty>%s</k:talkingParty></granted>",
                                   party(stage, unit));
    stage_radio(stage, "Call_PTTEvent", in_call(stage, call, grant));
    stage_radio(stage, "Call_PTTEvent", in_call(stage, call, "<ceased/>"));
}

void act_radio_end(struct stage *stage, int call)
{
    stage_radio(stage, "Call_Event",
                in_call(stage, call,
                        "<action>disconnected</action><disconnectCause><k:protocol>DR-GW"
                        "</k:protocol><k:code>16</k:code><k:text>Normal clearing</k:text>"
                        "</disconnectCause>"));
}

const char *act_radio_emergency(struct stage *stage, int call, struct radio_unit unit,
                                const char *info)
{
    return stage_radio(stage, "Call_UnitInEmergencyEvent",
                       stage_text(stage,
                                  "<group>" TALK_GROUP "</group><tetraCallId>%d</tetraCallId>"
                                  "<unitInEmg>%s</unitInEmg><unitInEmgType>ms</unitInEmgType>"
                                  "<emgInfo>%s</emgInfo><tstamp>%s</tstamp>",
                                  call, party(stage, unit), info,
                                  instant_format(instant_now(), 0).text));
}
