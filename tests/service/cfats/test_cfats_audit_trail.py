"""The audit trail of the CFATS link, also while the database is unavailable and after a crash."""
import datetime
import random
import resource
import uuid

import pytest
from lxml import html

from helpers import independent_verifier as verifier
from helpers.cfats_operator import (Operator, acknowledge, alarm, alive, close, open_message,
                                    read_call)
from helpers.processes import wait_until

LONG_TIMEOUT = {"cfats.ack_seconds": "60"}
CANNOT_STORE = "other means"


@pytest.fixture(scope="module", name="logger")
def long_timeout_logger(module_logger):
    return module_logger({**LONG_TIMEOUT, "cfats.listen": "127.0.0.1:0,127.0.0.1:0"})


def now():
    return datetime.datetime.now(datetime.timezone.utc)


def test_every_record_is_signed(logger):
    operator = Operator(logger).open()
    operator.send(alarm(2).encode("utf-16") + b"\xff\r\n]]>" + close(3).encode())
    assert len(operator.hang_up()) == 3
    key = verifier.load_key(logger.get("/api/key").body)
    records = operator.trail().everything
    assert len(records) == 14
    for record in records:
        verifier.check_record(record.element, key)


def random_piece(chance, message_id):
    text = chance.choice([alarm(message_id), alarm(message_id, "true", Colour="&"),
                          alive(message_id), acknowledge(message_id), open_message(message_id)])
    data = text.encode(chance.choice(["utf-8", "utf-8", "utf-16", "big5hkscs"]))
    return chance.choice([data, data, data + b"\r\n", data[:chance.randrange(len(data))],
                          chance.randbytes(chance.randrange(40)), b"\0 \r", data + b"\0"])


@pytest.mark.parametrize("seed", range(8))
def test_random_sessions_are_rebuilt_from_soap(logger, seed):
    chance = random.Random(seed)
    session = open_message().encode() + b"".join(random_piece(chance, n) for n in range(2, 25))
    last = close(25).encode() + random_piece(chance, 26)
    if seed % 2:
        session, last = session[:chance.randrange(len(session))], b""
    operator = Operator(logger)
    while session:
        size = chance.choice([1, 7, 100, 1500])
        operator.send(session[:size])
        session = session[size:]
    operator.send(last)
    answers = operator.hang_up()
    trail = operator.trail()
    assert trail.stream("incoming") == operator.sent
    assert trail.stream("outgoing") == operator.received
    assert int(trail.end.get("ReceivedBytes")) == len(operator.sent)
    assert int(trail.end.get("SentBytes")) == len(operator.received)
    assert "undelivered" not in trail.steps
    for call in trail.alarms:
        answer, = [one for one in answers
                   if (one.kind, one.id) == ("Acknowledge", int(call.alarm.get("MessageId")))]
        assert call.answers == ["accepted" if answer.ok else "refused"]


def test_resends_and_the_other_circuit_make_one_incident(logger):
    first, second = Operator(logger).open(), Operator(logger, 1).open(provider="ses")
    first.send(alarm(2, AlarmNumber="42") + alarm(3, AlarmNumber="000042", Time="later"))
    second.send(alarm(2, AlarmNumber="42", DetectionTime="2026-03-01T02:00:00.25Z"))
    for operator, message_id in [(first, 2), (first, 3), (second, 2)]:
        operator.expect_ok(message_id)
    calls = [call.alarm for call in first.finish().alarms + second.finish().alarms]
    name = "urn:x-i3logger:cfats:SES:42:2026-03-01T02:00:00.250Z"
    incident = f"urn:nena:uid:incidentid:{uuid.uuid5(uuid.NAMESPACE_URL, name).hex}:psap.example"
    assert sorted(logger.list("ListCallsbyIncidentId", incident=incident)) \
        == sorted(record.call for record in calls)
    assert [record.get("AlarmNumber") for record in calls] == ["42"] * 3
    assert calls[0].get("DetectionTime") == "2026-03-01T10:00:00.250+08:00"


def assert_page_shows(logger, call, *parts):
    text = html.fromstring(logger.conversation(call)).text_content()
    for part in parts:
        assert part in text
        text = text.split(part, 1)[1]


def test_conversation_pages(logger):
    operator = Operator(logger).open()
    operator.send(alarm(2, Access="&lt;b&gt;side door"))
    operator.expect_ok(2)
    operator.ping(3)
    call = operator.finish().alarms[0].alarm.call
    exchange = ["Alarm, message 2", "Nathan Road", "<b>side door", "彌敦道", "of message 2: OK"]
    assert_page_shows(logger, call, *exchange)
    assert_page_shows(logger, operator.call, "connected", "Open, message 1", "Open, message 1",
                      "of message 1: OK", *exchange, "Alive, message 3", "of message 3: OK",
                      "hung up")


def test_undelivered_acknowledge_is_logged_as_undelivered(new_logger, postgres):
    operator = Operator(new_logger(LONG_TIMEOUT)).open()
    operator.ping()
    postgres.freeze()
    operator.send(alarm(2))
    operator.socket.close()
    postgres.thaw()
    trail = operator.trail()
    call, = trail.alarms
    assert call.answers == ["accepted", "undelivered"]
    assert trail.records[-2].get("Undelivered") == call.records[2].log_id


@pytest.mark.parametrize("outage", ["stop", "freeze"])
def test_database_unavailable(new_logger, postgres, outage):
    logger = new_logger(LONG_TIMEOUT)
    operator = Operator(logger).open()
    operator.ping(2)
    getattr(postgres, outage)()
    began = now()
    operator.send(alarm(3) + alarm(4) + alive(5))
    operator.expect_refusal(3, CANNOT_STORE)
    operator.expect_refusal(4, CANNOT_STORE)
    operator.expect_ok(5)
    visitor = Operator(logger).open(provider="ABC")
    visitor.send(close(2, "ABC"))
    visitor.expect_ok(2)
    ended = now()
    postgres.start()
    logger.await_health()
    visited = visitor.finish()
    operator.send(alarm(6))
    operator.expect_ok(6)
    first, second, third = operator.finish().alarms
    assert [first.answers[-1], *second.answers, *third.answers] == ["refused"] * 2 + ["accepted"]
    assert [record.kind for record in first.records].count("EndCall") == 1
    assert first.alarm.incident
    assert max(record.time for record in first.records) - first.alarm.time \
        < datetime.timedelta(seconds=2)
    assert all(began < record.time < ended for record in first.records + visited.records[:-1])


def test_spool_is_logged_exactly_once_after_kill(new_logger, postgres):
    logger = new_logger(LONG_TIMEOUT)
    operator = Operator(logger).open()
    operator.ping(2)
    postgres.stop()
    operator.send(alarm(3) + alive(4))
    operator.expect_refusal(3, CANNOT_STORE)
    operator.expect_ok(4)
    logger.kill()
    killed = now()
    spool = (logger.data_dir / "cfats.spool").read_bytes()
    postgres.start()
    logger.start()
    trail = operator.finish()
    assert (trail.end.get("Delivery"), trail.alarms[0].answers[-1]) == ("unknown", "refused")
    assert [record.time < killed for record in trail.everything].count(False) == 1

    # As if it had been killed again, after the replay but before the spool was emptied.
    logger.stop()
    lines = [line for line in spool.splitlines(True) if b'"open":' not in line]
    (logger.data_dir / "cfats.spool").write_bytes(b"".join(lines) + lines[-1][:100])
    before, = logger.sql("SELECT count(*) FROM event")[0]
    logger.start().stop()
    assert logger.sql("SELECT count(*) FROM event") == [(before + 1,)]
    logger.start()
    day = f"urn:nena:uid:callid:logger{now():%Y%m%d}:psap.example"
    assert "spool-damaged" in [record.get("Step") for record in read_call(logger, day)]


def test_crash_ends_each_open_connection_once(new_logger):
    logger = new_logger(LONG_TIMEOUT)
    finished, operator = Operator(logger).open(provider="ABC"), Operator(logger).open()
    finished.finish()
    operator.send(alarm(2))
    operator.expect_ok(2)
    logger.kill()
    logger.start().kill()
    logger.start()
    trail = operator.finish()
    assert "unknown" in trail.end.reason and trail.alarms[0].answers == ["accepted"]
    for records in (trail.records, finished.trail().records):
        assert [record.kind for record in records].count("EndCall") == 1


def test_full_spool_closes_the_links_and_loses_nothing(new_logger, postgres):
    logger = new_logger({**LONG_TIMEOUT, "cfats.spool_bytes": "64 KiB"})
    operator = Operator(logger).open()
    operator.ping(2)
    postgres.stop()
    for message_id in range(3, 100):
        operator.send(alive(message_id))
        if operator.receive().kind == "Close":
            break
    assert [message.kind for message in operator.hang_up()] == []
    with Operator(logger) as late:
        assert late.receive() is None
    assert (logger.data_dir / "cfats.spool").stat().st_size < 128 * 1024
    postgres.start()
    logger.await_health()
    trail = operator.trail()
    assert trail.steps == ["spool-full"]
    assert (trail.stream("incoming"), trail.stream("outgoing")) \
        == (operator.sent, operator.received)
    day = f"urn:nena:uid:callid:logger{now():%Y%m%d}:psap.example"
    wait_until(lambda: "closed unread" in (logger.ask("RetrieveTextConversation", call=day).ids[0]
                                           or ""))
    Operator(logger).open().ping()


def test_nothing_is_sent_when_the_spool_fails_too(new_logger, postgres):
    logger = new_logger(LONG_TIMEOUT)
    operator = Operator(logger).open()
    operator.ping(2)
    postgres.stop()
    usual = resource.prlimit(logger.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(logger.process.pid, resource.RLIMIT_FSIZE, (1, usual[1]))
    operator.send(alarm(3))
    assert operator.receive() is None
    resource.prlimit(logger.process.pid, resource.RLIMIT_FSIZE, usual)
    postgres.start()
    logger.await_health()
    trail = operator.trail()
    assert trail.stream("incoming") == operator.sent
    assert int(trail.end.get("SentBytes")) == len(operator.received)
    assert trail.records[-2].get("Delivery") == "unsent"
