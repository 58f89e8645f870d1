"""DR-GW events and MCPTT documents, as a gateway or a server would post them."""
import math
import urllib.parse
import uuid
from xml.sax.saxutils import escape

from helpers.soap_client import SOAP_11

PREFIXES = ('xmlns:c="DR-GW-Interface/CommonTypes" '
            'xmlns:k="DR-GW-Interface/DR-GW-Call.CommonTypes"')
LOCATION_TYPE = "application/vnd.3gpp.mcptt-location-info+xml"
TSTAMP = "2026-03-01T10:15:02+01:00"


def tags(prefix="", **values):
    """Elements in the order given. The values are XML, and None leaves an element out."""
    return "".join(f"<{prefix}{name}>{value}</{prefix}{name}>"
                   for name, value in values.items() if value is not None)


def drgw(name, content):
    space = "System" if name.startswith("Sys") else "Call"
    return f'<{name} xmlns="DR-GW-Interface/DR-GW-{space}.Events" {PREFIXES}>{content}</{name}>'


def enveloped(event, soap=SOAP_11):
    return f'<s:Envelope xmlns:s="{soap}"><s:Body>{event}</s:Body></s:Envelope>'


def party(ssi, **forms):
    return tags("c:", subscriber=tags("c:", ssi=ssi), **forms)


def call_event(action, number=7, **parts):
    return drgw("Call_Event", tags(tetraCallId=number, action=action, **parts))


def disconnected(number=7, text="Normal clearing"):
    return call_event("disconnected", number,
                      disconnectCause=tags("k:", protocol="DR-GW", code=16, text=text))


def floor(kind, number=7, content=""):
    return drgw("Call_PTTEvent", tags(tetraCallId=number, **{kind: content}))


def grant(talker, number=7, verdict="granted2another", **parts):
    return floor("granted", number, tags("k:", txGrant=verdict, talkingParty=talker, **parts))


def emergency(info, unit=party(1001), number=7, time=TSTAMP, group=500):
    return drgw("Call_UnitInEmergencyEvent",
                tags(group=tags("c:", ssi=group), tetraCallId=number, unitInEmg=unit,
                     unitInEmgType="ms", emgInfo=info, tstamp=time))


def location_info(content):
    return f'<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">{content}</location-info>'


def point(latitude, longitude):
    north = min(math.floor(abs(latitude) * 2**23 / 90), 2**23 - 1)
    return tags(longitude=tags(threebytes=math.floor(longitude * 2**24 / 360) % 2**24),
                latitude=tags(threebytes=north + (2**23 if latitude < 0 else 0)))


def report(kind="Emergency", at=(48, 2), location=None, after=""):
    location = tags(CurrentCoordinate=point(*at)) if location is None else location
    return location_info(
        f'<Report ReportType="{kind}">{tags(CurrentLocation=location)}{after}</Report>')


def circle(latitude, longitude, metres=10):
    return ('<gs:Circle srsName="urn:ogc:def:crs:EPSG::4326">'
            f"<gml:pos>{latitude} {longitude}</gml:pos>"
            f'<gs:radius uom="urn:ogc:def:uom:EPSG::9001">{metres}</gs:radius></gs:Circle>')


def sip_message(sender, *parts, to="sip:server@mc.example", header=""):
    """Each part is a type and a body."""
    kind, body = parts[0]
    if len(parts) > 1:
        kind = "multipart/mixed;boundary=cut"
        body = "".join(f"--cut\r\nContent-Type: {type_}\r\n\r\n{text}\r\n"
                       for type_, text in parts) + "--cut--\r\n"
    return (f"MESSAGE {to} SIP/2.0\r\nFrom: {sender};tag=1\r\nTo: <{to}>\r\n{header}"
            f"Call-ID: {uuid.uuid4()}\r\nCSeq: 1 MESSAGE\r\nContent-Type: {kind}\r\n\r\n{body}")


def info_part(name, uri):
    return ("application/vnd.3gpp.mcptt-info+xml",
            f'<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><{name} type="Normal">'
            f"<mcpttURI>{escape(uri)}</mcpttURI></{name}></mcptt-Params></mcpttinfo>")


class Poster:
    """One gateway or one user, with a name that no other test has."""

    def __init__(self, logger, route, **arguments):
        self.logger, self.route, self.arguments = logger, route, arguments
        self.name = next(iter(arguments.values()))

    def at(self, logger):
        return Poster(logger, self.route, **self.arguments)

    def post(self, body, headers=None, **arguments):
        query = urllib.parse.urlencode({**self.arguments, **arguments})
        body = body.encode() if isinstance(body, str) else body
        return self.logger.http("POST", f"/radio/{self.route}?{query}", body, headers)

    def log(self, body, headers=None, **arguments):
        response = self.post(body, headers, **arguments)
        assert response.status == 201, response.body
        return response.json()

    def facts(self, body, headers=None, **arguments):
        """Posts the body, and returns the facts of the last record that it becomes."""
        return self.logger.facts(self.log(body, headers, **arguments)["logIds"][-1])


def new_gateway(logger):
    return Poster(logger, "drgw", source=f"gw-{uuid.uuid4().hex[:8]}")


def new_user(logger):
    return Poster(logger, "mcptt", user=f"sip:{uuid.uuid4().hex[:8]}@mc.example")


def events_of(logger, call=None, incident=None):
    ids = (logger.list("ListLogEventsByCallId", call=call) if call
           else logger.list("ListLogEventsByIncidentId", incident=incident))
    return [logger.facts(log_id) for log_id in ids]


def types_of(logger, call=None, incident=None):
    return [facts["type"] for facts in events_of(logger, call, incident)]


def lines_of(logger, call):
    return [(line["speaker"], line["words"])
            for facts in events_of(logger, call) for line in facts["lines"]]
