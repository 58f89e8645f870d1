"""/api/timeline: every record of an incident, a call or an operator."""
import pytest

from helpers import tampering
from helpers.cfats_operator import Operator, alarm
from helpers.soap_client import element, new_call, new_incident
from helpers.timeline_client import timeline
from helpers.users import add_users

ALWAYS = {"start": "2000-01-01T00:00:00Z", "end": "2100-01-01T00:00:00Z"}


@pytest.fixture(scope="module")
def users(logger):
    return add_users(logger, ("chief", "admin"), ("fire", "read", "--agency", "fire.example"))


def at(second):
    return f"2026-03-01T10:00:{second:02}Z"


def test_incident_is_listed_in_order_through_merges_and_read_once(users):
    chief, fire = users
    call, other_call, first, second = new_call(), new_call(), new_incident(), new_incident()
    late = chief.log("EndCall", call=call, time=at(9))
    start = chief.log("StartCall", call=call, incident=first, time=at(1))
    texts = [chief.log("SIPMessage", text="Help", direction="incoming", call=one, incident=second,
                       sender=sender, time=at(2))
             for one, sender in ((call, "a.test"), (call, "b.test"), (other_call, "c.test"))]
    merge = chief.log("MergeIncident", element("lgt:ActualIncidentId", second), incident=first,
                      time=at(3))
    head, events, lines = timeline(chief, incidentId=first.upper())
    assert head == {"id": first, "hasExpired": False}
    assert [one["logId"] for one in events] == [start, *texts, merge, late]
    assert events[4]["sentence"] == f"The incident was merged with {second}."
    assert [line["logIds"] for line in lines] == [texts[:2], texts[2:]]
    assert len(chief.get(f"/api/reads?incidentId={second}").json()["logIds"]) == 1
    assert len(timeline(chief, callId=call)[1]) == 4

    assert fire.get(f"/api/timeline?incidentId={first}").status == 404
    chief.log("AdditionalAgency", element("lgt:AgencyId", "fire.example"), incident=second)
    assert len(timeline(fire, incidentId=first)[1]) == 7


def test_damaged_record_is_reported_in_its_place(logger, users):
    chief, call = users[0], new_call()
    ids = [chief.log("SIPMessage", text="smoke", call=call, time=at(n)) for n in range(3)]
    tampering.replace_text(logger, chief.facts(ids[1])["number"], "smoke", "steam")
    events = timeline(chief, callId=call)[1]
    assert [one["logId"] for one in events] == ids
    assert ["not what was sealed" in one.get("error", "") for one in events] == [False, True, False]


def test_operators_trail_has_its_connections_whole_and_no_others(logger, users):
    chief, fire = users
    trails = {}
    for provider in ("SES", "ABC"):
        with Operator(logger) as operator:
            operator.logger = chief
            operator.open(provider=provider).ping()
            operator.send(alarm(901, AlarmNumber=7))
            operator.expect_ok(901)
            trails[provider] = {record.log_id for record in operator.finish().everything}
    events = timeline(chief, operator="ses", **ALWAYS)[1]
    assert {one["logId"] for one in events} == trails["SES"]
    assert "Fire alarm 7 from SES: Smoke, Lobby, Nathan Road (彌敦道)." in [
        one["sentence"] for one in events]
    assert len(timeline(chief, operator="", **ALWAYS)[1]) == sum(map(len, trails.values()))
    moment = events[2]["time"]
    assert {one["time"] for one in timeline(chief, operator="SES", start=moment, end=moment)[1]
            } == {moment}
    assert timeline(fire, operator="SES", **ALWAYS)[1] == []


@pytest.mark.parametrize("query, status, cause", [
    ("", 400, "give one of"),
    ("callId=a&incidentId=b", 400, "give one of"),
    ("callId=", 400, "callId is empty"),
    ("callId=%FF", 400, "not UTF-8"),
    ("callId=a", 404, "no such call"),
    ("operator=SES", 400, "needs start and end"),
    ("operator=SES&start=soon&end=2026-01-01T00:00Z", 400, "start: "),
    ("operator=SES&start=2027-01-01T00:00Z&end=2026-01-01T00:00Z", 400, "end is before start"),
])
def test_bad_terms_are_refused_with_the_cause(users, query, status, cause):
    response = users[0].get(f"/api/timeline?{query}")
    assert response.status == status and cause in response.json()["error"]
