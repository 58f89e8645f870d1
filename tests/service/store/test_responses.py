"""A response that names no call belongs to the call of the query that it answers."""
import json
import random
import uuid

import pytest

from helpers.expiry import days_ago, expire
from helpers.rest_client import ABSENT, Rest, at, new_call, new_incident, pidf, point, soap_id
from helpers.search_client import search
from helpers.soap_client import element
from helpers.tampering import tamper
from helpers.users import add_users


def new_query_id():
    return f"urn:emergency:uid:queryid:{uuid.uuid4().hex}"


def query(client, id, kind="Location", **members):
    return soap_id(Rest(client).log(kind + "Query", queryId=id, **members))


def response(client, id, kind="Location", **members):
    members = {"callId": ABSENT, "incidentId": ABSENT, **members}
    return soap_id(Rest(client).log(kind + "Response", responseId=id, **members))


def events_of(reader, call):
    return set(reader.list("ListLogEventsByCallId", call=call))


@pytest.mark.parametrize("kind", ["Lost", "Location", "AliLocation", "AdditionalData"])
@pytest.mark.parametrize("order", [1, -1])
def test_both_are_listed_in_either_order(logger, kind, order):
    call, incident, id = new_call(), new_incident(), new_query_id()
    steps = [lambda: query(logger, id, kind, callId=call, incidentId=incident),
             lambda: response(logger, id, kind)]
    log_ids = {step() for step in steps[::order]}
    assert events_of(logger, call) == log_ids
    assert set(logger.list("ListLogEventsByIncidentId", incident=incident)) == log_ids
    assert logger.list("ListCallsbyIncidentId", incident=incident) == [call]
    assert [result["id"] for result in search(logger, q=call)] == [incident]
    assert logger.get(f"/api/timeline?callId={call}").body.count(b'{"event"') == 2


def test_over_soap_and_by_place(logger):
    call, incident, id = new_call(), new_incident(), new_query_id()
    answer = logger.log("LoSTResponse", element("lgt:LoSTResponseId", id))
    asked = logger.log("LoSTQuery", element("lgt:LoSTQueryId", soap_id(id)), call=call)
    assert events_of(logger, call) == {asked, answer}
    located = response(logger, id, text=pidf(point(12.5, 13.5)))
    query(logger, id, callId=call, incidentId=incident)
    assert logger.list("ListIncidentsByLocation", area=point(12.5, 13.5)) == [incident]
    logger.retrieve(located)
    [read] = logger.get(f"/api/reads?callId={call}").json()["logIds"]
    assert located.encode() in logger.original(read)


@pytest.mark.parametrize("id, change", [
    ("urn:x:1", {"agencyId": "fire.example"}), ("urn:x:2", {"timestamp": at(601)}),
    ("urn:x:3", {"timestamp": at(-601)}), ("urn:x:4", {"kind": "Lost"}),
    ("urn:x:5", {"callId": new_call()}), ("6", {"elementId": "other.psap.example"})])
def test_what_is_no_answer_to_it(logger, id, change):
    call = new_call()
    asked = query(logger, id, callId=call, timestamp=at(0))
    response(logger, id, **{"timestamp": at(1), **change})
    assert events_of(logger, call) == {asked}


def test_another_sender_cannot_claim_a_response(new_logger):
    logger = new_logger()
    ours, theirs, reader = add_users(logger, ("a", "log"), ("b", "log"), ("c", "read"))
    call, id = new_call(), new_query_id()
    response(ours, id)
    asked = query(theirs, id, callId=call)
    assert events_of(reader, call) == {asked}


@pytest.mark.parametrize("seed", range(4))
def test_a_reused_id_goes_to_the_nearest_query_in_any_order(logger, seed):
    rng, id = random.Random(seed), new_query_id()
    events = [(rng.randrange(0, 6000, 150), rng.random() < 0.3) for _ in range(40)]
    queries, responses = [], []
    for time, is_query in events:
        if is_query:
            call = new_call()
            queries.append((time, call, query(logger, id, callId=call, timestamp=at(time))))
        else:
            responses.append((time, response(logger, id, timestamp=at(time))))
    expected = {call: {log_id} for _, call, log_id in queries}
    for time, log_id in responses:
        if near := [one for one in queries if abs(one[0] - time) <= 600]:
            expected[min(near, key=lambda one: (one[0] > time, abs(one[0] - time)))[1]].add(log_id)
    assert {call: events_of(logger, call) for call in expected} == expected
    logger.run("verify")


def test_a_query_takes_only_the_nearest_responses(logger):
    call, id = new_call(), new_query_id()
    log_ids = [response(logger, id, timestamp=at(time)) for time in range(70)]
    first = query(logger, id, callId=call, timestamp=at(70))
    assert events_of(logger, call) == {first, *log_ids[-64:]}
    other = new_call()
    second = query(logger, id, callId=other, timestamp=at(-2))
    early = response(logger, id, timestamp=at(-1))
    assert events_of(logger, other) == {second, early, *log_ids[:63]}
    assert events_of(logger, call) == {first}
    logger.run("verify")


@pytest.mark.parametrize("seed", range(3))
def test_the_join_is_right_after_any_batch_of_changes(new_logger, seed):
    """Intake, reindexing and expiry each add or remove many rows in one statement."""
    logger, rng = new_logger(), random.Random(seed)
    logger.sql("CREATE OR REPLACE FUNCTION exchange_responses_max() RETURNS bigint"
               " LANGUAGE sql IMMUTABLE RETURN 3")
    unused, used = rng.sample(range(100, 2000), 1900), []
    for _ in range(80):
        if rng.random() < len(used) / 80:
            rng.shuffle(used)
            gone = [used.pop() for _ in range(rng.randint(1, min(len(used), 20)))]
            logger.sql("DELETE FROM exchange WHERE seq = ANY (%s);"
                       "DELETE FROM event WHERE seq = ANY (%s)", [gone, gone])
        else:
            new = [unused.pop() for _ in range(rng.randint(1, 20))]
            used += new
            logger.sql("INSERT INTO exchange SELECT seq, to_timestamp(seq * 7 %% 31 * 150),"
                       " md5('')::uuid, seq %% 11 < 2, md5(seq::text)::uuid"
                       " FROM unnest(%s) AS seq;"
                       "INSERT INTO event (seq, time, has_words, type)"
                       " SELECT seq, time, false, 'LoSTResponse' FROM exchange"
                       " WHERE seq = ANY (%s) AND NOT is_query", [new, new])
        assert not logger.sql("SELECT seq FROM event, response_keys(seq) AS joined"
                              " WHERE event.query_seq IS DISTINCT FROM joined.query_seq")


def test_a_late_query_is_counted_by_a_paged_list(new_logger):
    logger = new_logger()
    rest, id = Rest(logger), new_query_id()
    period = {"startTime": at(0), "endTime": at(100), "limit": 10}
    rest.log(timestamp=at(1))
    response(logger, id, timestamp=at(99))
    assert rest.page("CallIds", **period)[1] == 1
    query(logger, id, timestamp=at(101))
    calls, total = rest.page("CallIds", **period)
    assert (len(calls), total) == (2, 2)


@pytest.mark.parametrize("change", ["call_key = NULL", "query_seq = NULL",
                                    "incident_key = call_key"])
def test_verify_checks_the_join_and_reindex_repairs_it(new_logger, change):
    logger = new_logger()
    call, id = new_call(), new_query_id()
    log_ids = {response(logger, id), query(logger, id, callId=call)}
    tamper(logger, f"UPDATE event SET {change} WHERE seq = 1")
    assert "row in event" in logger.run("verify", status=1).stdout
    logger.run("reindex")
    logger.run("verify")
    assert events_of(logger, call) == log_ids


def test_a_hold_covers_a_call_that_only_a_response_puts_in_the_incident(new_logger):
    logger = new_logger(start=False)
    call, incident, id = new_call(), new_incident(), new_query_id()
    with days_ago(logger, 10):
        log_ids = {logger.log(call=call), query(logger, id, callId=call, incidentId=ABSENT),
                   response(logger, id, incidentId=incident)}
        logger.log(call=new_call())
        logger.http("POST", "/api/holds", json.dumps({"incidentId": incident, "reason": "a case"}))
    assert expire(logger) == 1
    assert set(logger.list("ListLogEventsByIncidentId", incident=incident)) == log_ids
    logger.run("verify")


def test_a_pair_is_held_and_expires_together(new_logger):
    logger = new_logger(start=False)
    held, late, free = new_call(), new_call(), new_call()
    with days_ago(logger, 10):
        pairs = {call: {query(logger, call, callId=call), response(logger, call)}
                 for call in (held, free)}
        pairs[late] = {query(logger, late, callId=late)}
        logger.http("POST", "/api/holds", json.dumps({"callId": held, "reason": "a case"}))
    pairs[late].add(response(logger.start(), late))
    assert expire(logger) == 2
    assert events_of(logger, held) == pairs[held] and events_of(logger, late) == pairs[late]
    logger.run("verify")
