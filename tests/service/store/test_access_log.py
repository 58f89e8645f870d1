"""Access records, and the records of failed authentication."""
import json

import pytest

from helpers import independent_verifier as verifier
from helpers.feed_client import Subscriber
from helpers.processes import wait_until
from helpers.soap_client import element, event, new_call, new_incident
from helpers.users import UserClient, add_user, add_users, own_records


@pytest.fixture(scope="module")
def users(logger):
    return add_users(logger, ("chief", "admin"), ("auditor", "read"))


def reads(admin, query):
    response = admin.get(f"/api/reads?{query}")
    assert response.status == 200, response.body
    return [admin.facts(log_id) for log_id in response.json()["logIds"]]


def test_each_read_of_content_is_a_signed_record_outside_the_call(logger, users):
    admin, reader = users
    call, incident = new_call(), new_incident()
    log_id = admin.log("SIPMessage", text="private words", call=call, incident=incident)
    reader.retrieve(log_id.upper())
    reader.facts(log_id)
    reader.original(log_id)
    reader.conversation(call.upper())

    records = reads(admin, f"callId={call}")
    assert [(one["details"]["Read"], one["details"].get("ReadLogId")) for one in records] == [
        ("RetrieveLogEvent", log_id), ("/api/events/*", log_id), ("/api/events/*/original", log_id),
        ("RetrieveTextConversation", None)]
    for record in records:
        assert (record["details"]["User"], record["details"]["ReadCallId"]) == ("auditor", call)
        assert (record["sender"], record["incidentId"]) == ("i3logger:access", None)
        assert record["otherElementAddress"].startswith("127.0.0.1:")
        assert "private words" not in json.dumps(record)
        assert record["logId"] in reader.list("ListLogEventsByCallId", call=record["callId"])
        verifier.check_record(reader.retrieve(record["logId"]),
                              verifier.load_key(logger.get("/api/key").body))
    assert reads(admin, f"incidentId={incident}") == records
    assert reader.list("ListLogEventsByCallId", call=call) == [log_id]
    assert reader.list("ListLogEventsByIncidentId", incident=incident) == [log_id]


def test_reads_are_found_through_merges_and_calls(users):
    admin, reader = users
    call, first, second, apart = new_call(), new_incident(), new_incident(), new_incident()
    bare, own = admin.log(call=call), admin.log(incident=second)
    admin.log(call=call, incident=first)
    for log_id in [bare, own, admin.log(incident=apart)]:
        reader.facts(log_id)
    admin.log("MergeIncident", element("lgt:ActualIncidentId", second), incident=first)
    assert [one["details"]["ReadLogId"] for one in reads(admin, f"incidentId={second}")] == [
        bare, own]
    assert admin.get(f"/api/reads?callId={new_call()}").status == 404
    assert admin.get("/api/reads").status == 400


def test_a_client_cannot_forge_a_read(users):
    admin, _ = users
    call = new_call()
    details = element("i3l:Read", "RetrieveLogEvent") + element("i3l:ReadCallId", call)
    log_id = admin.log("ElementStateChange", call=call,
                       extension=f"<i3l:Record>{details}</i3l:Record>")
    assert reads(admin, f"callId={call}") == []
    admin.facts(log_id)
    assert len(reads(admin, f"callId={call}")) == 1


def test_a_feed_is_one_record_and_fetching_each_record_comes_to_an_end(users):
    admin, reader = users
    start = admin.get("/healthz").json()["lastNumber"]
    with Subscriber(reader, f"?after={start}") as feed:
        subscription = feed.next()["details"]
        assert (subscription["Read"], subscription["User"]) == ("/api/feed", "auditor")
        assert subscription["ReadTerms"] == f"all records after {start}"
        call = new_call()
        log_id = admin.log(call=call)
        reader.facts(feed.next()["logId"])
        assert reader.facts(feed.next()["logId"])["details"]["ReadLogId"] == log_id
        reader.list("ListLogEventsByCallId", call=call)
        assert reader.ask("RetrieveTextConversation", call=new_call()).code == 518
        assert len(feed.until(admin.log())) == 1


def test_no_content_leaves_unless_its_read_is_stored(new_logger):
    logger = new_logger()
    call = new_call()
    log_id = logger.log("SIPMessage", text="private words", call=call)
    logger.sql("ALTER TABLE event ADD CONSTRAINT hindrance CHECK (type <> 'ElementStateChange')")
    for response in [logger.ask("RetrieveLogEvent", log_id=log_id),
                     logger.ask("RetrieveTextConversation", call=call),
                     logger.get(f"/api/events/{log_id}"), logger.get("/api/feed?after=0"),
                     logger.get("/api/calls"), logger.get("/api/calls.csv"),
                     logger.get("/api/reports/calls"), logger.get("/api/reports/calls.csv"),
                     logger.get(f"/api/events/{log_id}/original")]:
        assert response.status == 503
        assert b"cannot be recorded" in response.body and b"private words" not in response.body
    assert logger.list("ListLogEventsByCallId", call=call) == [log_id]
    logger.sql("ALTER TABLE event DROP CONSTRAINT hindrance")
    assert "private words" in logger.conversation(call)
    assert [one["details"]["User"] for one in own_records(logger, "Read")] == ["anonymous"]


def test_a_flood_of_failures_is_summarised_and_locks_nobody_out(new_logger):
    logger = new_logger({"limits.failure_seconds": 3600})
    admin, writer = add_users(logger, ("chief", "admin"), ("chfe", "log"))
    for number in range(100):
        assert UserClient(logger, f"guess{number}").send(event()).status == 401
        if number % 20 == 0:
            writer.log()
    assert writer.get("/api/feed").status == 403
    for number in range(2, 102):
        client = UserClient(logger, "guess", source=f"127.0.0.{number}")
        assert client.get("/api/feed").status == 401
    logger.stop()
    logger.start()

    records = [one["details"] for one in own_records(admin, "Refused")]
    assert sum(int(one["Refused"]) for one in records) == 201
    assert [(one["Status"], one["Route"], one.get("User")) for one in records[:4]] == [
        *[("401", "/Logging", None)] * 3, ("403", "/api/feed", "chfe")]
    assert [(one["Caller"], one["Refused"]) for one in records[34:]] == [
        ("127.0.0.1", "97"), ("other callers", "70")]
    assert "97 more requests from 127.0.0.1" in logger.stderr()
    assert "guess" not in logger.stderr() + json.dumps(records)


def test_a_summary_comes_without_a_further_request(new_logger):
    logger = new_logger({"limits.failure_seconds": 0.5})
    admin = add_user(logger, "chief", "admin")
    for _ in range(30):
        logger.get("/api/feed")
    wait_until(lambda: 30 == sum(int(one["details"]["Refused"])
                                 for one in own_records(admin, "Refused")))
