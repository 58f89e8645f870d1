"""The lists of the REST interface: filters, pages and totals, and who may read them."""
import contextlib
import http.client
import json
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from helpers.expiry import days_ago, expire
from helpers.rest_client import (ABSENT, BASE, Rest, at, event, new_call, new_incident, pidf, point,
                                 rest_id, unsigned)
from helpers.tampering import replace_text, tamper
from helpers.users import UserClient, add_users


@pytest.fixture
def rest(logger):
    return Rest(logger)


def post_many(logger, events):
    def post(share):
        with contextlib.closing(logger.connect()) as connection:
            for payload in share:
                connection.request("POST", f"{BASE}/LogEvents", json.dumps(payload).encode())
                response = connection.getresponse()
                assert response.status == 201 and response.read()
    with ThreadPoolExecutor(16) as clients:
        list(clients.map(post, [events[first::16] for first in range(16)]))


def test_events_are_listed_by_time_and_type_and_reading_adds_none(logger, rest):
    year = {"startTime": at(0, 2001), "endTime": at(2, 2001)}
    end = rest.log("CallEnd", timestamp=at(2, 2001))
    starts = [rest.log(timestamp=at(0, 2001)), rest_id(logger.log(time=at(1, 2001)))]
    rest.log(timestamp=at(3, 2001))

    def ids(**query):
        containers, total = rest.page("LogEvents", **{**year, **query})
        assert all(one["logEvent"] == rest.fetch(one["logEventId"]) for one in containers)
        return [one["logEventId"] for one in containers], total

    total = rest.page("LogEvents", limit=0)[1]
    assert ids() == ([*starts, end], 3)
    assert ids(logEventType="CallStartLogEvent") == (starts, 2)
    assert ids(start=2, limit=1) == (starts[1:], 3)
    assert ids(start=4) == ([], 3)
    assert ids(endTime=at(0, 2001)) == (starts[:1], 1)
    assert rest.page("LogEvents", limit=0) == rest.page("LogEventIds", limit=0) == ([], total)
    unescaped = rest.call("GET", "LogEvents?STARTTIME=2001-01-01T08:00:02+08:00"
                                 "&endtime=2001-01-01T00:00:02Z")
    assert unescaped.json()["totalCount"] == 1


def test_filters_combine(rest):
    incident, near, far = new_incident(), new_call(), new_call()
    ids = {"incidentId": incident}
    located = rest.log("LocationResponse", callId=near, text=pidf(point(50, 8)),
                       timestamp=at(1, 2002), **ids)
    later = rest.log(callId=near, incidentId=ABSENT, timestamp=at(5, 2002))
    rest.log(callId=far, agencyId="fire.example", timestamp=at(9, 2002), **ids)
    other = event("LocationResponse", text=pidf(point(50, 8)), timestamp=at(20, 2002))
    rest.store(other)
    area = {"area": pidf(point(50, 8))}
    middle = {"startTime": at(4, 2002), "endTime": at(10, 2002)}
    for route, query, expected in [
        ("LogEventIds", {"callId": near.upper(), **ids}, [located, later]),
        ("LogEventIds", {"callId": other["callId"], **ids}, []),
        ("LogEventIds", {"callId": new_call()}, []),
        ("CallIds", ids, [near, far]),
        ("CallIds", {"startTime": at(6, 2002), **ids}, [far]),
        ("CallIds", middle, [near, far]),
        ("CallIds", area, [near, other["callId"]]),
        ("CallIds", {**area, **middle}, [near]),
        ("CallIds", {**area, **ids}, [near]),
        ("IncidentIds", {"area": point(50, 8)}, [incident, other["incidentId"]]),
        ("IncidentIds", {**area, **middle}, [incident]),
        ("IncidentIds", {"area": point(51, 8)}, []),
        ("AgencyIds", ids, ["psap.example", "fire.example"]),
        ("AgencyIds", {"callId": far}, ["fire.example"]),
        ("AgencyIds", {"callId": near, **ids}, ["psap.example"]),
        ("AgencyIds", {}, ["psap.example", "fire.example"]),
    ]:
        assert rest.list(route, **query) == expected, (route, query)
        assert rest.page(route, start=2, limit=1, **query) == (expected[1:2], len(expected))


def test_each_status_of_a_query(rest):
    silent = event()
    rest.store(silent)
    odd = rest.log(callId="call 7")
    assert rest.list("LogEventIds", callId="call 7") == [odd]
    for route, query, status, cause in [
        ("LogEventIds", {"callId": "call 8"}, 454, "callId"),
        ("LogEvents", {"limit": -1}, 454, "limit"),
        (f"LogEvents/{odd.replace('logger.', 'other.')}", {}, 404, "no such log id"),
        ("Conversations", {}, 454, "callId"),
        ("Conversations", {"callId": new_call()}, 404, "no such call"),
        ("Conversations", {"callId": silent["callId"]}, 464, "no text"),
        ("CallIds", {"endTime": "2026-03-01T24:00:00Z"}, 465, "endTime"),
        ("IncidentIds", {"startTime": at(1), "endTime": at(0)}, 466, "before"),
        ("IncidentIds", {"area": point(91, 0)}, 467, "latitude"),
        ("IncidentIds", {"area": pidf("")}, 467, "0 shapes"),
        ("CallIds", {"area": pidf(point(1, 2) + point(3, 4))}, 467, "2 shapes"),
    ]:
        response = rest.get(route, **query)
        assert response.status == status and cause in response.json()["error"], response.body


def test_pages_and_totals_stay_exact_while_events_arrive_out_of_order(logger, rest):
    """SOAP's lists keep no bookmark, so they are the reference."""
    chance = random.Random(7)
    calls = [new_call() for _ in range(900)]
    incidents = [new_incident() for _ in range(700)] + [ABSENT] * 700
    first, last = at(100, 2003), at(2900, 2003)
    period = {"startTime": first, "endTime": last}
    for count in [3000, 1, 30, 30, 30]:
        post_many(logger, [event(callId=chance.choice(calls), incidentId=chance.choice(incidents),
                                 timestamp=at(chance.randrange(3000), 2003))
                           for _ in range(count)])
        events = logger.sql("SELECT log_id(id, logger) FROM event JOIN leaf USING (seq)"
                            " WHERE time BETWEEN %s AND %s ORDER BY time, seq", [first, last])
        for route, expected in [
            ("CallIds", logger.list("ListCallsByDateRange", start=first, end=last)),
            ("IncidentIds", logger.list("ListIncidentsByDateRange", start=first, end=last)),
            ("LogEvents", [rest_id(log_id) for [log_id] in events]),
        ]:
            for start in [len(expected) - 3, chance.randrange(1, 500), len(expected) - 9]:
                items, total = rest.page(route, start=start, limit=6, **period)
                items = [one["logEventId"] for one in items] if route == "LogEvents" else items
                assert (items, total) == (expected[start - 1:start + 5], len(expected)), route
    assert rest.list("CallIds", limit=900, **period) == rest.list("CallIds", **period)
    containers, total = rest.page("LogEvents", **period)
    assert (len(containers), total) == (1000, len(events))


def test_a_long_list_that_fails_is_broken_off(logger, rest):
    call = new_call()
    post_many(logger, [event(callId=call)] * 900)
    last = logger.facts(rest.log(callId=call))["number"]
    tamper(logger, "UPDATE leaf SET seq = -seq WHERE seq = %s", [last])
    with pytest.raises((http.client.IncompleteRead, ConnectionError)):
        rest.get("LogEventIds", callId=call)
    tamper(logger, "UPDATE leaf SET seq = -seq WHERE seq < 0")


def test_a_damaged_record_is_named_in_its_page(logger, rest):
    sound, damaged = (rest.store(event(timestamp=at(second, 2004))) for second in (0, 1))
    replace_text(logger, logger.facts(damaged)["number"], "incoming", "outgoing")
    first, second = rest.list("LogEvents", startTime=at(0, 2004), endTime=at(1, 2004))
    assert (first["logEventId"], second["logEventId"]) == (sound, damaged)
    assert "logEvent" in first and "not what was sealed" in second["error"]
    assert rest.get(f"LogEvents/{damaged}").status == 454


def test_expired_events_leave_the_lists_and_the_lists_say_so(new_logger):
    logger = new_logger(start=False)
    rest = Rest(logger)
    old = event("Message", text="old words")
    with days_ago(logger, 10):
        log_id = rest.store(unsigned(old))
    rest = Rest(new_logger(database=logger.database, start=False).take_key_of(logger).start())
    assert rest.page("LogEvents", logEventType="MessageLogEvent", limit=0) == ([], 1)
    assert expire(logger) == 1
    assert "expired" in rest.get(f"LogEvents/{log_id}").json()["error"]
    assert "expired" in rest.get("Conversations", callId=old["callId"]).json()["error"]
    assert "expired" in rest.read("LogEventIds", callId=old["callId"])["note"]
    assert rest.list("LogEvents", logEventType="MessageLogEvent") == []


def test_roles_agency_limits_and_the_record_of_a_page(new_logger):
    logger = new_logger()
    admin, sender, fire = map(Rest, add_users(
        logger, ("chief", "admin"), ("chfe", "log"), ("audit", "read", "--agency", "fire.example")))
    theirs, ours = (event("Message", text="words", agencyId=agency, timestamp=at(second))
                    for second, agency in enumerate(["police.example", "fire.example"]))
    hidden, shown = sender.store(theirs), sender.store(ours)
    assert admin.client.facts(shown)["sender"] == "chfe"
    assert [Rest(UserClient(logger)).post(ours).status, fire.post(ours).status,
            sender.get("LogEvents").status, sender.get("Versions").status] == [401, 403, 403, 200]

    assert [one["logEventId"] for one in fire.list("LogEvents")] == [shown]
    assert list(map(fire.list, ["LogEventIds", "CallIds", "IncidentIds", "AgencyIds"])) == [
        [shown], [ours["callId"]], [ours["incidentId"]], ["fire.example"]]
    assert fire.get(f"LogEvents/{hidden}").status == 404
    assert fire.get("Conversations", callId=theirs["callId"]).status == 404
    assert fire.list("LogEventIds", callId=theirs["callId"]) == []
    assert fire.list("CallIds", incidentId=theirs["incidentId"]) == []

    def readers(**ids):
        [(name, value)] = ids.items()
        log_ids = admin.client.get(f"/api/reads?{name}={value}").json()["logIds"]
        return [admin.client.facts(log_id)["details"]["User"] for log_id in log_ids]

    assert readers(callId=theirs["callId"]) == []
    admin.list("LogEvents", logEventType="MessageLogEvent")
    assert readers(callId=theirs["callId"]) == ["chief"]
    assert readers(incidentId=ours["incidentId"]) == ["chief", "audit", "chief"]
    logger.run("verify")
