"""The calls that the benchmarks log: ten events each, as templates with a field as @name@."""
import datetime
import hashlib
import json
import math
import os
import typing

from helpers.soap_client import NS, element, envelope, event

EVENTS_IN_CALL = 10
FIRST_CALL = datetime.datetime(2024, 1, 1, tzinfo=datetime.timezone.utc)
CALL_GAP = datetime.timedelta(seconds=90)
CALL = "urn:nena:uid:callid:@call@:bcf.example"
INCIDENT = "urn:nena:uid:incidentid:@incident@:bcf.example"
PRIME = 2654435761  # to shuffle by
LETTERS = str.maketrans("0123456789abcdef", "bdfgklmnprstaeio")
TROUBLES = ["There is smoke on the stairs", "A car has hit the wall", "My father has fallen",
            "Somebody is breaking in", "The cellar is flooded", "I can smell gas in the hall",
            "A child is missing", "A tree is across the road"]
STREETS = ["Mill", "Church", "Station", "Harbour", "Orchard", "Quarry", "Meadow"]


class Call(typing.NamedTuple):
    """The fields of a call."""
    call: str
    incident: str
    time: str
    phone: str
    name: str
    trouble: str
    street: str
    house: str
    place: str


class CallGenerator:
    """Calls at a steady pace, on a grid of 560 m. More of them take more days and more ground.

    So a period, a circle, a name or a telephone number matches as many calls in a log of any size.
    """

    def __init__(self, events):
        self.size = events // EVENTS_IN_CALL
        self.columns = math.isqrt(self.size)
        self.seed = os.urandom(16)
        self.next = 0

    def cell(self, number):
        return divmod(number * PRIME % self.size, self.columns)

    def is_inland(self, number):
        row, column = self.cell(number)
        return 0 < row < self.size // self.columns - 1 and 0 < column < self.columns - 1

    def call(self, number):
        digits = hashlib.blake2b(b"%d" % number, key=self.seed).hexdigest()
        row, column = self.cell(number)
        return Call(digits[:32], digits[32:64], (FIRST_CALL + number * CALL_GAP).isoformat(),
                    str(12 * 10**9 + number * PRIME % (8 * 10**9)),
                    digits[64:76].translate(LETTERS).title(), TROUBLES[number % len(TROUBLES)],
                    STREETS[number % len(STREETS)], str(1 + number % 199),
                    f"{38 + row * 0.005:.4f} {-100 + column * 0.0065:.4f}")

    def take(self, count):
        """The next calls."""
        self.next += count
        return map(self.call, range(self.next - count, self.next))


def soap(kind, body="", **fields):
    return envelope(event(kind, body, call=CALL, incident=INCIDENT, time="@time@", **fields))


def state(name):
    return soap("CallStateChange", element("lgt:State", name))


def circle(centre, metres):
    return (f'<gs:Circle xmlns:gs="{NS["gs"]}" xmlns:gml="{NS["gml"]}"'
            f' srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>{centre}</gml:pos>'
            f'<gs:radius uom="urn:ogc:def:uom:EPSG::9001">{metres}</gs:radius></gs:Circle>')


def presence(location):
    return ('<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="pres:device@carrier.example"'
            ' xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10"><tuple id="a"><status><gp:geopriv>'
            f"<gp:location-info>{location}</gp:location-info><gp:usage-rules/></gp:geopriv>"
            "</status></tuple></presence>")


def sip(first_line, media_type, body):
    return (f"{first_line}\r\nVia: SIP/2.0/TLS bcf.example;branch=z9hG4bK@call@\r\n"
            "From: <sip:+@phone@@carrier.example>;tag=1\r\nTo: <urn:service:sos>\r\n"
            "Call-ID: @call@\r\nCSeq: 1 INVITE\r\n"
            f"Content-Type: {media_type}\r\n\r\n{body}")


SDP = ("v=0\r\no=- 1 1 IN IP4 192.0.2.7\r\ns=-\r\nc=IN IP4 192.0.2.7\r\nt=0 0\r\n"
       "m=audio 49170 RTP/AVP 0\r\n")
CIVIC = ('<civicAddress xmlns="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr">'
         "<A3>Norwood</A3><RD>@street@</RD><STS>Lane</STS><HNO>@house@</HNO></civicAddress>")
INVITE = sip("INVITE urn:service:sos SIP/2.0", "multipart/mixed;boundary=part",
             f"--part\r\nContent-Type: application/sdp\r\n\r\n{SDP}\r\n"
             "--part\r\nContent-Type: application/pidf+xml\r\n\r\n"
             f"{presence(circle('@place@', 40) + CIVIC)}\r\n--part--\r\n")


class Traffic(typing.NamedTuple):
    path: str
    templates: list


PLAIN = Traffic("/Logging", [state("answered")] * EVENTS_IN_CALL)
REST = Traffic("/Logging/v1/LogEvents", [json.dumps({
    "logEventType": "CallStateChangeLogEvent", "timestamp": "@time@", "callId": CALL,
    "incidentId": INCIDENT, "agencyId": "psap.example", "elementId": "chfe.psap.example",
    "state": "callAnswered", "direction": "incoming"}).ljust(len(PLAIN.templates[0]))]
    * EVENTS_IN_CALL)
MIXED = Traffic("/Logging", [
    soap("StartCall", direction="incoming"),
    soap("CallSignalingMessage", text=INVITE, direction="incoming"),
    state("alerting"),
    soap("CallSignalingMessage", text=sip("SIP/2.0 200 OK", "application/sdp", SDP),
         direction="outgoing"),
    state("answered"),
    soap("SIPMessage", text="@trouble@. This is @name@", direction="incoming"),
    soap("SIPMessage", text="Help is coming", direction="outgoing"),
    soap("LocationResponse", text=presence(circle("@place@", 15)), direction="incoming"),
    state("ended"),
    soap("EndCall"),
])
