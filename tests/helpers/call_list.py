"""Logs the events of calls, and reads /api/calls."""
import datetime
import urllib.parse

from helpers.rest_client import pidf
from helpers.soap_client import element, new_call

START = datetime.datetime(2026, 3, 1, 10, tzinfo=datetime.timezone.utc)


def at(seconds):
    return (START + datetime.timedelta(seconds=seconds)).isoformat().replace("+00:00", "Z")


def get_calls(reader, route="", **terms):
    return reader.get(f"/api/calls{route}?{urllib.parse.urlencode(terms)}")


def page(reader, route="", **terms):
    response = get_calls(reader, route, **terms)
    assert response.status == 200, response.body
    return response.json()


def calls(reader, **terms):
    """Every page of a list that is up to date."""
    found = []
    while True:
        answer = page(reader, **terms)
        assert answer["pendingRecords"] == 0
        found += answer["calls"]
        if not answer["next"]:
            return found
        terms["after"] = answer["next"]


def call_ids(reader, **terms):
    return [call["callId"] for call in calls(reader, **terms)]


def civic(number, street):
    return pidf('<civicAddress xmlns="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr">'
                f"<A3>Springfield</A3><RD>{street}</RD><HNO>{number}</HNO></civicAddress>")


def sip(first_line, sequence="1 INVITE", sender="<sip:+15550100123@osp.example>;tag=a",
        to="<urn:service:sos>", header="", body=""):
    return (f"{first_line}\r\nFrom: {sender}\r\nTo: {to}\r\nCall-ID: one@osp.example\r\n"
            f"CSeq: {sequence}\r\n{header}\r\n{body}")


def invite(**parts):
    return sip("INVITE urn:service:sos SIP/2.0", **parts)


def ok(**parts):
    return sip("SIP/2.0 200 OK", **{"to": "<urn:service:sos>;tag=b", **parts})


class Call:
    """Each method logs an event over SOAP, some seconds after START, and returns the call."""

    def __init__(self, logger, incident=None, agency="psap.example", call=None):
        self.logger, self.id = logger, call or new_call()
        self.defaults = {"call": self.id, "incident": incident, "agency": agency}

    def log(self, seconds, kind, body="", agent=None, position=None, **fields):
        header = element("lgt:AgencyAgentId", agent) + element("lgt:AgencyPositionId", position)
        self.logger.log(kind, body, time=at(seconds), header=header, **{**self.defaults, **fields})
        return self

    def start(self, seconds=0, **fields):
        return self.log(seconds, "StartCall", **fields)

    def end(self, seconds, **fields):
        return self.log(seconds, "EndCall", **fields)

    def state(self, seconds, state, **fields):
        return self.log(seconds, "CallStateChange", element("lgt:State", state), **fields)

    def answer(self, seconds, agent="ann@psap.example", **fields):
        return self.state(seconds, "callAnswered", agent=agent, **fields)

    def signal(self, seconds, text, **fields):
        return self.log(seconds, "CallSignalingMessage", text=text, **fields)

    def locate(self, seconds, number, street, **fields):
        return self.log(seconds, "LocationResponse", text=civic(number, street), **fields)

    def row(self, *names, reader=None):
        """The call's members with these names, or all of them."""
        [row] = calls(reader or self.logger, callId=self.id)
        return tuple(row[name] for name in names) if names else row
