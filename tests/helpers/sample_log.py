"""A small log that has a row in every table that a client or an operator can reach."""
import contextlib
import dataclasses
from concurrent.futures import ThreadPoolExecutor

from helpers.cfats_operator import Operator, alarm, open_message
from helpers.soap_client import element, envelope, event, new_call, new_incident

POINT = "<gml:Point srsName='urn:ogc:def:crs:EPSG::4326'><gml:pos>40.5 -74.25</gml:pos></gml:Point>"
FIELD = ("<gml:Polygon srsName='urn:ogc:def:crs:EPSG::4326'><gml:exterior><gml:LinearRing>"
         "<gml:posList>10 179 10 -179 11 -179 11 179 10 179</gml:posList>"
         "</gml:LinearRing></gml:exterior></gml:Polygon>")


def merge(logger, incident, other, kind="MergeIncident"):
    return logger.log(kind, element("lgt:ActualIncidentId", other), incident=incident)


def raise_alarm(logger, **changes):
    with Operator(logger) as operator:
        operator.send(open_message(1))
        operator.expect("Open")
        operator.send(alarm(2, **changes))
        operator.expect_ok(2)


@dataclasses.dataclass
class Sample:
    """Records 1 to 8 are the start, two texts, two places, an agency, a merge and the end."""
    call: str = dataclasses.field(default_factory=new_call)
    incident: str = dataclasses.field(default_factory=new_incident)
    other: str = dataclasses.field(default_factory=new_incident)

    def log(self, logger):
        ids = {"call": self.call, "incident": self.incident}
        self.log_ids = [
            logger.log(**ids),
            logger.log("SIPMessage", text="true words", **ids),
            logger.log("SIPMessage", text="more words", **ids),
            logger.log("LocationResponse", POINT, **ids),
            logger.log("LocationResponse", FIELD, **ids),
            logger.log("AdditionalAgency", element("lgt:AgencyId", "fire.example"), **ids),
            merge(logger, self.incident, self.other),
            logger.log("EndCall", **ids),
        ]
        return self

    def answers(self, logger):
        day = {"start": "2026-03-01T00:00:00Z", "end": "2026-03-02T00:00:00Z"}
        return [logger.ask(operation, **terms).body for operation, terms in [
            ("ListLogEventsByCallId", {"call": self.call}),
            ("ListLogEventsByIncidentId", {"incident": self.other}),
            ("ListCallsbyIncidentId", {"incident": self.other}),
            ("ListAgenciesByCallId", {"call": self.call}),
            ("ListAgenciesByIncidentId", {"incident": self.incident}),
            ("ListIncidentsByDateRange", day),
            ("ListIncidentsByLocation", {"area": POINT}),
            ("ListIncidentsByDateAndLocation", {"area": FIELD, **day}),
            ("RetrieveTextConversation", {"call": self.call}),
            ("RetrieveLogEvent", {"log_id": self.log_ids[1]}),
        ]]


def log_many(logger, count):
    """Logs `count` events quickly, over a few connections that stay open."""
    def post(share):
        with contextlib.closing(logger.connect()) as connection:
            for _ in range(share):
                connection.request("POST", "/Logging", envelope(event(call=new_call())).encode())
                assert b"ErrorCode>200<" in connection.getresponse().read()
    with ThreadPoolExecutor(10) as clients:
        list(clients.map(post, [count // 10] * 9 + [count // 10 + count % 10]))
