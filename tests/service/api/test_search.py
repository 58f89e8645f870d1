"""/api/search, and the state of the CFATS links at /api/links."""
import datetime

import pytest

from helpers.cfats_operator import Operator, alarm
from helpers.processes import wait_until
from helpers.search_client import page, search
from helpers.soap_client import element, envelope, event, new_call, new_incident
from helpers.users import add_users

CIVIC = ('<lgt:OtherContent><civicAddress xmlns="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr">'
         "<A3>Québec</A3><RD>Mill</RD><STS>Lane</STS><HNO>4</HNO></civicAddress>"
         "<gml:Point><gml:pos>46.8 -71.2</gml:pos></gml:Point></lgt:OtherContent>")
INVITE = "INVITE urn:service:sos SIP/2.0\nFrom: <sip:+12025550147@carrier.example>;tag=77\n\n"
QUIET = "urn:nena:uid:incidentid:q7c41e9b20aa:bcf.example"


@pytest.fixture(scope="module")
def log(module_logger):
    """One incident of each kind, a day apart, with the first the oldest."""
    logger = module_logger({"operator SES.name": "Sentry", "operator OFF.name": "Never came"})
    logger.chief, logger.fire = add_users(logger, ("chief", "admin"),
                                          ("fire", "read", "--agency", "fire.example"))
    logger.names, logger.log_ids = {}, {}
    for day, (name, kind, fields) in enumerate([
        ("text", "SIPMessage", {"text": "Smoke on the STAIRS, ring 2345-6789"}),
        ("chinese", "SIPMessage", {"text": "大廈七樓有濃煙", "agency": "fire.example"}),
        ("voice", "CallSignalingMessage", {"text": INVITE}),
        ("civic", "LocationResponse", {"body": CIVIC}),
        ("quiet", "CallProcess", {}),
    ], 1):
        call, incident = new_call(), QUIET if name == "quiet" else new_incident()
        time = f"2026-03-0{day}T10:00:00Z"
        header = "" if name != "civic" else (
            element("lgt:AgencyAgentId", "jdoe@psap.example")
            + element("lgt:AgencyPositionId", "desk-12") + element("lgt:SIPCallId", "7-2@[::1]"))
        logger.chief.log("StartCall", call=call, incident=incident, time=time, header=header)
        logger.log_ids[name] = logger.chief.log(kind, call=call, time=time, **fields)
        logger.names[incident] = name
    with Operator(logger) as operator:
        operator.open().send(alarm(2, AlarmNumber="000042", ContactNo="9876 5432"))
        operator.expect_ok(2)
    logger.names[search(logger.chief, source="alarm")[0]["id"]] = "alarm"
    return logger


def names(log, reader=None, **terms):
    return " ".join(log.names.get(one["id"], "?") for one in search(reader or log.chief, **terms))


@pytest.mark.parametrize("terms, expected", [
    ({}, "alarm quiet civic voice chinese text"),
    ({"limit": 1}, "alarm quiet civic voice chinese text"),
    ({"q": "smoke", "limit": 1}, "alarm text"),
    ({"q": "stair SMOKE"}, "text"),
    ({"q": "stairs lobby"}, ""),
    ({"q": "煙"}, "chinese"), ({"q": "濃煙"}, "chinese"), ({"q": "七樓有濃煙"}, "chinese"),
    ({"q": "煙濃"}, ""), ({"q": "彌敦"}, "alarm"),
    ({"q": "七楼有浓烟"}, "chinese"), ({"q": "弥敦"}, "alarm"),
    ({"q": "4 mill lane quebec"}, "civic"), ({"q": "4 Mill Ln."}, "civic"),
    ({"q": "4 Mill Rd"}, ""),
    ({"q": "jdoe"}, "civic"), ({"q": "jdoe@psap.example"}, "civic"), ({"q": "desk-12"}, "civic"),
    ({"q": "Call-ID: 7-2@[::1]"}, "civic"), ({"q": "7-3@[::1]"}, ""), ({"q": "~"}, ""),
    ({"q": "<sip:2025550147@other.example;user=phone>"}, "voice"),
    ({"q": "urn:emergency:uid:incidentid:q7c41"}, "quiet"),
    ({"q": "urn:nena:uid:incidentid:q7c41"}, "quiet"), ({"q": "urn:nena:uid:callid:q7c41"}, ""),
    ({"q": "(202) 555-0147"}, "voice"), ({"q": "+1.202.555.0147"}, "voice"),
    ({"q": "0147", "end": "2026-04-01T00:00Z", "source": "call"}, "voice"),
    ({"q": "+852 23456789"}, "text"), ({"q": "９８７６５４３２"}, "alarm"),
    ({"q": "+1 303 555 0147"}, ""),
    ({"q": "alarm 42"}, "alarm"), ({"q": "000042"}, "alarm"), ({"q": "alarm 4"}, ""),
    ({"q": QUIET.upper()}, "quiet"), ({"q": "41E9b20"}, "quiet"),
    ({"q": f"Call-Info: <{QUIET}>;purpose=nena-IncidentId"}, "quiet"),
    ({"q": "Incident …1e9b20aa"}, "quiet"), ({"q": "４１ｅ９ｂ２０"}, "quiet"),
    ({"q": "'&|!:* \\ @ %"}, ""),
    ({"q": "smoke", "source": "alarm"}, "alarm"), ({"source": "radio"}, ""),
    ({"q": "smoke", "end": "2026-03-01T10:00:00Z"}, "text"),
    ({"q": "stairs", "start": "2026-03-01T10:00:00.000001Z"}, ""),
    ({"start": "2026-03-02T10:00:00Z", "end": "2026-03-03T10:00:00Z"}, "voice chinese"),
    ({"agency": "FIRE.example"}, "chinese"),
    ({"area": "46.801,-71.2,200"}, "civic"), ({"area": "46.801,-71.2,50"}, ""),
    ({"area": "46,-72,47,-72,47,-71,46,-71"}, "civic"),
    ({"area": "46.8,-71.2,10", "q": "mill"}, "civic"),
    ({"area": "46.8,-71.2,10", "q": "smoke"}, ""),
], ids=str)
def test_search_finds(log, terms, expected):
    found = names(log, **terms).split()
    # A few digits may also be part of a random id.
    if terms.get("q", "").isdigit() and len(terms["q"]) < 7:
        found = found[:1]
    assert " ".join(found) == expected


def test_log_id_finds_its_incident_and_shows_that_record(log):
    log_id = log.log_ids["quiet"]
    unique = log_id.split(":")[4]
    for query in (log_id, unique[:24], f"…{unique[-10:]}", log_id[log_id.index(unique) + 20:]):
        [found] = search(log.chief, q=query)
        assert (found["id"], found["match"]["logId"]) == (QUIET, log_id)


def test_headline_passes_over_an_event_that_has_only_an_agent(log):
    [found] = search(log.chief, q="jdoe")
    assert found["headline"]["logId"] == log.log_ids["civic"] != found["match"]["logId"]


def test_limited_reader_finds_only_its_own(log):
    assert names(log, log.fire, calls="yes") == "chinese"
    for terms in ({"q": "smoke"}, {"q": QUIET}, {"q": "41e9b20"}, {"q": log.log_ids["text"]},
                  {"q": log.log_ids["text"].split(":")[4][-10:]},
                  {"area": "46.8,-71.2,10"}, {"source": "logger"}):
        assert names(log, log.fire, **terms) == ""
    assert log.fire.get("/api/links").json() == {"operators": []}


def test_search_leaves_an_access_record_that_is_not_itself_found(log):
    assert names(log, q="ring stairs") == names(log, q="ring stairs") == "text"
    [(content,)] = log.sql("SELECT bytes FROM content WHERE position('q=ring stairs' IN bytes) > 0"
                           " LIMIT 1")
    assert log.log_ids["text"].encode() in bytes(content)
    [incident] = search(log.chief, q="ring stairs")
    reads = log.chief.get(f"/api/reads?incidentId={incident['id']}").json()["logIds"]
    assert log.chief.facts(reads[-1])["details"]["Read"] == "/api/search"
    assert log.sql("SELECT count(*) FROM search") == [(7,)]


@pytest.mark.parametrize("query, cause", [
    ("q=%FF", "not UTF-8"), ("q=" + "a" * 1025, "longer than"), ("source=sky", "source is not"),
    ("limit=0", "limit is not"), ("limit=101", "limit is not"), ("after=9,1,1", "after is not"),
    ("area=1,2", "area is not"), ("area=<a/>,2,3", "area is not"), ("area=91,0,5", "area: "),
    ("start=then", "start: "), ("calls=no", "only value"),
], ids=lambda value: value[:20])
def test_bad_terms_are_refused_with_the_cause(log, query, cause):
    response = log.chief.get(f"/api/search?{query}")
    assert response.status == 400 and cause in response.json()["error"]


def test_link_state_follows_the_records(log):
    def operators():
        return {one["id"]: one for one in log.chief.get("/api/links").json()["operators"]}

    with Operator(log) as operator:
        operator.open().ping()
        up = wait_until(lambda: (one := operators()["SES"])["lastAlive"] and one)
        assert (up["name"], up["state"], up["links"][0]["ended"]) == ("Sentry", "up", None)
        assert up["lastAlarm"] < up["lastAlive"]
    wait_until(lambda: operators()["SES"]["state"] == "down")
    assert (operators()["OFF"]["state"], operators()["OFF"]["links"]) == ("down", [])


def test_pages_miss_nothing_over_many_days_and_rows_are_derived(new_logger):
    logger = new_logger()
    first = datetime.datetime(1969, 6, 1, 23, 59, 59, tzinfo=datetime.timezone.utc)
    incidents = [new_incident() for _ in range(420)]
    connection = logger.connect()
    for day, incident in enumerate(incidents):
        time = (first + datetime.timedelta(days=day)).isoformat()
        text = "common rare" if day == 0 else "common" if day % 8 == 0 else "other"
        connection.request("POST", "/Logging",
                           envelope(event("SIPMessage", text=text, incident=incident, time=time)))
        assert b">200<" in connection.getresponse().read()
    connection.close()
    assert [one["id"] for one in search(logger, q="common", limit=7)] == incidents[::8][::-1]
    assert [one["id"] for one in search(logger, q="rare")] == incidents[:1]
    assert [one["id"] for one in search(logger, q=incidents[0][30:45])] == incidents[:1]

    logger.log("MergeIncident", element("lgt:ActualIncidentId", incidents[8]),
               incident=incidents[0])
    assert len(search(logger, q="common")) == len(incidents[::8]) - 1
    assert not page(logger, q="rare")["hasLongTexts"]
    logger.log("SIPMessage", text=" ".join(f"w{number}x" for number in range(2000)))
    assert page(logger, q="w999x")["results"] and page(logger, q="w1000x")["hasLongTexts"]

    logger.sql("UPDATE search SET keywords = '' WHERE seq = 1")
    assert "search" in logger.run("verify", status=1).stdout
    logger.run("reindex")
    assert len(search(logger, q="rare")) == 1


def test_a_chain_of_merges_is_one_result_with_one_key(new_logger):
    logger, incidents = new_logger(), [new_incident() for _ in range(300)]
    for number, incident in enumerate(incidents):
        logger.log("SIPMessage", text=f"smoke on floor{number}x", incident=incident)
    for one, other in zip(incidents, incidents[1:]):
        logger.log("MergeIncident", element("lgt:ActualIncidentId", other), incident=one)
    [whole] = search(logger, q="smoke")
    assert [search(logger, q=f"floor{n}x")[0]["key"] for n in (0, 299)] == [whole["key"]] * 2
    logger.log("UnMergeIncident", element("lgt:ActualIncidentId", incidents[100]),
               incident=incidents[99])
    assert len(search(logger, q="smoke")) == 2
