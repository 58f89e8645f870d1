"""A reader who is limited to the incidents and calls of some agencies."""
import random

import pytest

from helpers.feed_client import Subscriber
from helpers.soap_client import element, new_call, new_incident
from helpers.users import add_users, user_command

POINT = '<gml:Point srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>{} 10</gml:pos></gml:Point>'
OURS = ["fire.example", "Coast Guard"]


@pytest.fixture(scope="module")
def users(logger):
    return add_users(logger, ("chief", "admin"),
                     ("fire", "read", "--agency", "FIRE.example, none.example",
                      "--agency", "coast guard"))


def merge(admin, kind, incident, other, **fields):
    return admin.log(kind, element("lgt:ActualIncidentId", other), incident=incident,
                     agency="police.example", **fields)


def sees_event(reader, log_id):
    answer = reader.ask("RetrieveLogEvent", log_id=log_id)
    statuses = [reader.get(f"/api/events/{log_id}{part}").status for part in ["", "/original"]]
    assert (answer.code, statuses) in [(200, [200, 200]), (517, [404, 404])]
    return answer.code == 200


def sees_whole(users, operations, **term):
    """The answers are either those of an admin, or those for an id that was never logged."""
    admin, reader = users
    answers = [reader.ask(operation, **term).body for operation in operations]
    if answers == [admin.ask(operation, **term).okay().body for operation in operations]:
        return True
    assert answers == [reader.ask(operation, **dict.fromkeys(term, "unknown")).body
                       for operation in operations]
    return False


def sees_call(users, call):
    return sees_whole(users, ["ListLogEventsByCallId", "ListAgenciesByCallId",
                              "RetrieveTextConversation"], call=call)


def sees_incident(users, incident):
    return sees_whole(users, ["ListLogEventsByIncidentId", "ListCallsbyIncidentId",
                              "ListAgenciesByIncidentId"], incident=incident)


def test_the_limit_is_listed(logger, users):
    assert "\tFIRE.example,none.example,coast guard\n" in user_command(logger, "list").stdout


def test_an_incident_opens_when_the_agency_is_added(users):
    admin, reader = users
    call, incident = new_call(), new_incident()
    bare = admin.log("SIPMessage", text="smoke", call=call, agency="police.example")
    admin.log(call=call, incident=incident, agency="police.example")
    assert not (sees_event(reader, bare) or sees_call(users, call)
                or sees_incident(users, incident))
    admin.log("AdditionalAgency", element("lgt:AgencyId", "Fire.Example"), incident=incident,
              agency="police.example")
    assert sees_event(reader, bare) and sees_call(users, call) and sees_incident(users, incident)


def test_a_merge_opens_an_incident_until_it_is_undone(users):
    admin, _ = users
    ours, theirs = new_incident(), new_incident()
    admin.log(incident=ours, agency="fire.example")
    admin.log(incident=theirs, agency="police.example")
    merge(admin, "LinkIncident", theirs, ours)
    assert not sees_incident(users, theirs)
    merge(admin, "MergeIncident", theirs, ours)
    assert sees_incident(users, theirs)
    merge(admin, "UnMergeIncident", theirs, ours)
    assert sees_incident(users, ours) and not sees_incident(users, theirs)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_log_against_what_an_admin_is_told(users, seed):
    admin, reader = users
    chance = random.Random(seed)
    calls, incidents = [new_call() for _ in range(9)], [new_incident() for _ in range(7)]
    time, point = f"200{seed}-01-01T00:00:00Z", POINT.format(seed)
    start = admin.get("/healthz").json()["lastNumber"]
    events = {}
    for _ in range(20):
        fields = {"call": chance.choice(calls + [None] * 3),
                  "incident": chance.choice(incidents + [None] * 4),
                  "agency": chance.choice(OURS + ["police.example"] * 8)}
        events[admin.log("LocationResponse", point, time=time, **fields)] = fields
    calls, incidents = ({one[kind] for one in events.values()} - {None}
                        for kind in ["call", "incident"])

    def is_ours(operation, **term):
        return bool(set(admin.list(operation, **term)) & set(OURS))

    open_incidents = {one for one in incidents if is_ours("ListAgenciesByIncidentId", incident=one)}
    open_calls = {one for one in calls if is_ours("ListAgenciesByCallId", call=one)}
    open_events = {log_id for log_id, one in events.items()
                   if one["agency"] in OURS or one["call"] in open_calls}
    for incident in open_incidents:
        open_events.update(admin.list("ListLogEventsByIncidentId", incident=incident))
    open_calls = {call for call in calls
                  if open_events >= set(admin.list("ListLogEventsByCallId", call=call))}
    assert set() < open_events < set(events)

    assert {one for one in incidents if sees_incident(users, one)} == open_incidents
    assert {one for one in calls if sees_call(users, one)} == open_calls
    assert {one for one in events if sees_event(reader, one)} == open_events
    dates = {"start": time, "end": time}
    for operation, terms, known in [
            ("ListCallsByDateRange", dates, open_calls),
            ("ListIncidentsByDateRange", dates, open_incidents),
            ("ListIncidentsByLocation", {"area": point}, open_incidents),
            ("ListIncidentsByDateAndLocation", {"area": point, **dates}, open_incidents)]:
        assert reader.list(operation, **terms) == [
            one for one in admin.list(operation, **terms) if one in known]
    with Subscriber(reader, f"?after={start}") as feed:
        *records, _ = feed.until(admin.log(agency="fire.example"))
    assert {record["logId"] for record in records} == open_events


def test_the_feed_skips_pages_of_other_agencies_records(users):
    admin, reader = users
    start = admin.get("/healthz").json()["lastNumber"]
    for _ in range(140):
        admin.log(agency="police.example")
    last = admin.log(agency="fire.example")
    with Subscriber(reader, f"?after={start}") as feed:
        assert feed.next()["logId"] == last


def test_the_loggers_own_call_belongs_to_no_agency(users):
    admin, reader = users
    refusal = admin.post("<the words of another agency's caller").refusal_id()
    day_call = admin.facts(refusal)["callId"]
    admin.log(call=day_call, incident=new_incident(), agency="fire.example")
    assert not sees_event(reader, refusal) and not sees_call(users, day_call)
