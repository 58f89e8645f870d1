"""Open calls and emergencies hold across restarts, nodes, faults, reindexing and expiry."""
import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from helpers.database_proxy import Proxy
from helpers.expiry import days_ago, expire
from helpers.radio_client import (LOCATION_TYPE, call_event, disconnected, emergency, events_of,
                                  floor, grant, new_gateway, new_user, party, report, sip_message,
                                  types_of)
from helpers.soap_client import new_call
from helpers.tampering import tamper
from helpers.users import add_users

MINUTE = 1 / 1440


def log_in_sip(logger, user, time):
    call = new_call()
    logger.log("CallSignalingMessage", call=call, time=time,
               text=sip_message(f"<{user.name}>", (LOCATION_TYPE, report())))
    return call


@pytest.fixture(scope="module")
def nodes(module_logger):
    first = module_logger()
    second = type(first)(first.folder / "second", first.database).take_key_of(first).start()
    yield first, second
    second.stop()


def burst(count, job):
    with ThreadPoolExecutor(16) as clients:
        return list(clients.map(job, range(count)))


def test_a_burst_from_two_nodes_is_one_call(nodes):
    gateway = new_gateway(nodes[0])
    receipts = burst(80, lambda n: gateway.at(nodes[n % 2]).log(
        grant(party(n)) if n % 3 else floor("ceased")))
    receipts.append(gateway.log(disconnected()))
    [call] = {receipt["callId"] for receipt in receipts}
    events = events_of(nodes[1], call)
    assert sorted(facts["logId"] for facts in events) == sorted(
        log_id for receipt in receipts for log_id in receipt["logIds"])
    types = [facts["type"] for facts in events if facts["type"] != "CallStateChange"]
    assert types == ["StartCall", *["StartMedia", "EndMedia"] * 53, "EndCall"]


def test_a_burst_of_disconnects_ends_each_call_once(nodes):
    gateway = new_gateway(nodes[0])
    receipts = burst(30, lambda n: gateway.at(nodes[n % 2]).log(disconnected()))
    assert len({receipt["callId"] for receipt in receipts}) == 30


def test_a_burst_of_emergencies_opens_one_incident_each(nodes):
    gateway, user = new_gateway(nodes[0]), new_user(nodes[0])
    receipts = burst(40, lambda n: gateway.at(nodes[n % 2]).log(emergency("add", party(n // 20))))
    assert len({receipt["callId"] for receipt in receipts}) == 1
    assert [len({receipt["incidentId"] for receipt in part})
            for part in (receipts[:20], receipts[20:], receipts)] == [1, 1, 2]
    now = gateway.facts(floor("wait"))["arrived"]
    incidents = burst(40, lambda n: user.at(nodes[n % 2]).log(report())["incidentId"] if n % 4 < 2
                      else events_of(nodes[0],
                                     log_in_sip(nodes[n % 2], user, now))[1]["incidentId"])
    assert len(set(incidents)) == 1
    nodes[0].run("verify")


def test_kill_9_just_after_the_answer_loses_nothing(new_logger):
    logger = new_logger()
    gateway, user = new_gateway(logger), new_user(logger)
    opened = gateway.facts(emergency("add"))
    sip_call = log_in_sip(logger, user, opened["arrived"])
    logger.kill()
    logger.start()
    assert user.log(report())["incidentId"] == events_of(logger, sip_call)[1]["incidentId"]
    cleared = gateway.log(emergency("removed"))
    assert (cleared["callId"], cleared["incidentId"]) == (opened["callId"], opened["incidentId"])


def test_a_connection_cut_during_the_commit_stores_a_message_once(new_logger, postgres):
    with contextlib.closing(Proxy(postgres.folder / ".s.PGSQL.5432")) as proxy:
        database = postgres.new_database()
        logger = new_logger(database=f"{database} host=127.0.0.1 port={proxy.port} sslmode=disable")
        gateway = new_gateway(logger)
        for fault in "request lost", "request cut short", "answer lost":
            started = gateway.log(call_event("incoming"))
            proxy.fault, proxy.marker = fault, b"Normal clearing"
            ended = gateway.log(disconnected())
            assert proxy.marker is None
            assert logger.list("ListLogEventsByCallId", call=ended["callId"]) == (
                started["logIds"] + ended["logIds"])
        assert logger.sql("SELECT count(*) FROM event WHERE type = 'EndCall'") == [(3,)]
        logger.stop()


def test_503_while_the_database_is_unavailable(new_logger, postgres):
    logger = new_logger()
    gateway = new_gateway(logger)
    call = gateway.log(call_event("incoming"))["callId"]
    postgres.stop()
    logger.await_health(503)
    for response in gateway.post(disconnected()), new_user(logger).post(report()):
        assert response.status == 503 and response.headers["Retry-After"]
        assert "is not stored" in response.json()["error"]
    postgres.start()
    logger.await_health()
    gateway.log(disconnected())
    assert types_of(logger, call) == ["StartCall", "EndCall"]


def test_a_long_silence_ends_a_call_and_an_emergency(new_logger):
    logger = new_logger(start=False)
    gateway, user = new_gateway(logger), new_user(logger)
    with days_ago(logger, 65 * MINUTE):
        old = gateway.log(call_event("incoming"))["callId"]
    with days_ago(logger, 31 * MINUTE):
        recent = gateway.log(call_event("incoming", 8))["callId"]
        incident = user.log(report())["incidentId"]
    logger.start()
    assert gateway.log(floor("wait", 8))["callId"] == recent
    new = gateway.log(floor("wait"))["callId"]
    assert events_of(logger, new)[0]["details"]["PreviousCall"] == old
    assert user.log(report())["incidentId"] != incident


def test_the_state_is_verified_reindexed_and_expired(new_logger):
    logger = new_logger(start=False)
    gateway = new_gateway(logger)
    with days_ago(logger, 8):
        gateway.log(emergency("add", group=1, number=1))
    old = logger.sql("SELECT seq FROM state")
    # Its age goes by its arrival, not by its own time.
    opened = gateway.at(logger.start()).log(emergency("add", time="2001-01-01T00:00:00Z"))
    assert expire(logger) == 2
    rows = logger.sql("SELECT * FROM state ORDER BY seq, key")
    assert old and rows and not {row[:1] for row in rows} & set(old)
    logger.run("verify")
    tamper(logger, "UPDATE state SET value = '{}'")
    result = logger.run("verify", status=1)
    assert opened["logIds"][-1] in result.stdout and "state" in result.stdout
    logger.run("reindex")
    assert logger.sql("SELECT * FROM state ORDER BY seq, key") == rows
    assert gateway.log(emergency("removed"))["incidentId"] == opened["incidentId"]


def test_posting_needs_the_log_role_and_a_copy_of_our_record_leaves_no_state(new_logger):
    logger = new_logger()
    admin, writer, reader = add_users(logger, ("chief", "admin"), ("bridge", "log"),
                                      ("clerk", "read"))
    for poster, text in (new_gateway(logger), call_event("incoming")), (new_user(logger), report()):
        assert (poster.post(text).status, poster.at(reader).post(text).status) == (401, 403)
        [log_id] = poster.at(writer).log(text)["logIds"]
        assert admin.facts(log_id)["details"]["PostedBy"] == "bridge"
    count = logger.sql("SELECT count(*) FROM state")
    copy = admin.original(log_id).decode().replace("lgt:LogEventData", "lgt:LogEventMessageRequest")
    writer.send(copy).okay()
    assert logger.sql("SELECT count(*) FROM state") == count
