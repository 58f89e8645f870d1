"""A plain SOAP client. It checks every response against the published schemas."""
import contextlib
import dataclasses
import http.client
import json
import re
import socket
import uuid
from xml.sax.saxutils import escape

from lxml import etree

from helpers.paths import REPO

SCHEMAS = REPO / "schemas"
SCHEMA = etree.XMLSchema(etree.parse(str(SCHEMAS / "LoggingExchange.xsd")))
SOAP_11 = "http://schemas.xmlsoap.org/soap/envelope/"
SOAP_12 = "http://www.w3.org/2003/05/soap-envelope"
NS = {
    "lex": "urn:nena:xml:ns:LoggingExchange:2.0",
    "lgt": "urn:nena:xml:ns:LoggingDataTypes:2.0",
    "cd": "urn:nena:xml:ns:CodeList:2.0",
    "gml": "http://www.opengis.net/gml",
    "gs": "http://www.opengis.net/pidflo/1.0",
    "i3l": "urn:x-i3logger:extension:1",
}
TIME = "2026-03-01T10:15:02.120-05:00"


def new_call():
    return f"urn:nena:uid:callid:{uuid.uuid4().hex}:bcf.example"


def new_incident():
    return f"urn:nena:uid:incidentid:{uuid.uuid4().hex}:bcf.example"


def element(name, text):
    """Returns an empty string if `text` is None."""
    return "" if text is None else f"<{name}>{escape(text, {chr(13): '&#13;'})}</{name}>"


def envelope(message, soap=SOAP_11, header="", declare=""):
    prefixes = " ".join(f'xmlns:{prefix}="{NS[prefix]}"' for prefix in NS)
    return (f'<s:Envelope xmlns:s="{soap}" {prefixes} {declare}>{header}'
            f"<s:Body>{message}</s:Body></s:Envelope>")


def event(kind="StartCall", body="", *, text=None, direction=None, call=None, incident=None,
          time=TIME, agency="psap.example", sender="chfe.psap.example", header="", extension=None):
    """A LogEvent request. `body`, `header` and `extension` are XML."""
    extension = extension and f"<lgt:LogEventExtension>{extension}</lgt:LogEventExtension>"
    body = element("lgt:Text", text) + body + element("cd:DirectionValuesCode", direction)
    return ("<lex:LogEventMessageRequest>" + element("lgt:LogEventTimestamp", time)
            + element("lgt:AgencyId", agency) + element("lgt:ElementId", sender)
            + element("lgt:CallIdURN", call) + element("lgt:IncidentIdURN", incident) + header
            + element("cd:EventValuesCode", kind) + (extension or "")
            + (f"<lgt:{kind}>{body}</lgt:{kind}>" if kind else "")
            + "</lex:LogEventMessageRequest>")


def request(operation, *, log_id=None, call=None, incident=None, start=None, end=None, area=None):
    """A query. `area` is the XML of a shape."""
    dates = element("lgt:StartDateTime", start) + element("lgt:EndDateTime", end)
    if area is not None:
        dates = dates and f"<lex:DateRangeRequest>{dates}</lex:DateRangeRequest>"
        area = f"<lex:AreaOfInterestRequest>{area}</lex:AreaOfInterestRequest>"
    terms = (element("lgt:LogIdURN", log_id) + element("lgt:CallIdURN", call)
             + element("lgt:IncidentIdURN", incident) + dates + (area or ""))
    return f"<lex:{operation}MessageRequest>{terms}</lex:{operation}MessageRequest>"


@dataclasses.dataclass
class Response:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self):
        return json.loads(self.body)


class Answer(Response):
    """A SOAP response has `code`, `cause` and `ids`; a fault has `fault` and `cause`."""

    def __init__(self, response):
        super().__init__(response.status, response.headers, response.body)
        self.root = etree.fromstring(self.body, etree.XMLParser(huge_tree=True))
        self.message = self.root.find("{*}Body")[0]
        self.code = self.fault = None
        if etree.QName(self.message).localname == "Fault":
            self.fault, self.cause = self.message.xpath(".//text()")
            return
        SCHEMA.assertValid(self.message)
        self.code = int(self.message.findtext("lgt:MessageResult/lgt:ErrorCode", namespaces=NS))
        self.cause = self.message.findtext("lgt:MessageResult/lgt:ErrorText", namespaces=NS)
        self.ids = [child.text for child in self.message[:-1]]

    def okay(self):
        assert (self.status, self.code) == (200, 200), self.cause
        return self

    def refusal_id(self):
        """The log id of the record that was made of this refusal."""
        return re.search(r"logged as (\S+)\)", self.cause)[1]


def open_socket(logger):
    return socket.create_connection(("127.0.0.1", logger.port), timeout=30)


def post_head(length):
    return f"POST /Logging HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {length}\r\n\r\n".encode()


def read_answer(peer):
    response = http.client.HTTPResponse(peer)
    response.begin()
    return Answer(Response(response.status, response.headers, response.read()))


class Client:
    port = None

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def connect(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)

    def http(self, method, path, body=None, headers=None):
        with contextlib.closing(self.connect()) as connection:
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            return Response(response.status, response.headers, response.read())

    def get(self, path, headers=None):
        return self.http("GET", path, headers=headers)

    def post(self, body, headers=None):
        """Posts a whole body: text, bytes, or an iterator of chunks."""
        body = body.encode() if isinstance(body, str) else body
        return Answer(self.http("POST", "/Logging", body, headers))

    def send(self, message):
        return self.post(envelope(message))

    def log(self, *arguments, **fields):
        """Accepts the arguments of `event`, and returns the log id."""
        return self.send(event(*arguments, **fields)).okay().ids[0]

    def ask(self, operation, **terms):
        return self.send(request(operation, **terms))

    def list(self, operation, **terms):
        return self.ask(operation, **terms).okay().ids

    def retrieve(self, log_id):
        """Returns the lgt:LogEventData element."""
        return self.ask("RetrieveLogEvent", log_id=log_id).okay().message[0]

    def conversation(self, call):
        return self.list("RetrieveTextConversation", call=call)[0]

    def facts(self, log_id, with_age=False):
        """Tests use fixed times, so the note that one is a year old would depend on today's date.
        It is left out unless `with_age` is set."""
        response = self.get(f"/api/events/{log_id}")
        assert response.status == 200, response.body
        facts = response.json()
        return {**facts, "notes": [note for note in facts["notes"]
                                   if with_age or "a year before its arrival" not in note]}

    def original(self, log_id):
        response = self.get(f"/api/events/{log_id}/original")
        assert response.status == 200, response.body
        return response.body
