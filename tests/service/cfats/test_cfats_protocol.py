"""The CFATS link as sections 3 to 5 of its specification define it."""
import pytest

from helpers.cfats_operator import Operator, acknowledge, alarm, alive, close, open_message

QUICK = {"cfats.ack_seconds": "0.1", "cfats.operator_timeout_seconds": "0.3"}


@pytest.fixture(scope="module", name="logger")
def long_timeout_logger(module_logger):
    return module_logger({"cfats.listen": "127.0.0.1:0,127.0.0.1:0", "cfats.ack_seconds": "60"})


def test_session(logger):
    operator = Operator(logger)
    operator.send(open_message())
    reply = operator.expect("Open")
    assert reply.root.get("Reply") == "false"
    assert reply.root.findtext("ProtocolVersion") == "0.1"
    operator.send(acknowledge(reply.id) + alive(2) + alarm(3) + alarm(4) + close(5))
    for message_id in (2, 3, 4, 5):
        operator.expect_ok(message_id)
    assert operator.receive() is None
    trail = operator.finish()
    assert (trail.records[0].kind, trail.end.reason) == ("StartCall", "The operator sent Close.")
    assert [record.get("Message") for record in trail.records if record.direction == "incoming"] \
        == ["Open", "Acknowledge", "Alive", "Close"]
    assert {record.incident for record in trail.records} == {None}
    assert not any(record.notes for record in trail.everything)
    for call in trail.alarms:
        assert [(record.kind, record.direction) for record in call.records] == [
            ("StartCall", None), ("CallSignalingMessage", "incoming"),
            ("CallSignalingMessage", "outgoing"), ("EndCall", None)]
        assert (call.alarm.get("Alarm"), call.answers) == ("live", ["accepted"])
    assert len({call.alarm.incident for call in trail.alarms}) == 2


def test_nothing_but_open_is_accepted_first(logger):
    operator = Operator(logger)
    operator.send(alarm(7) + alive(8) + close(9) + acknowledge(1))
    for message_id in (7, 8, 9):
        operator.expect_refusal(message_id, "must start with an Open")
    operator.open().ping()
    assert operator.finish().alarms == []


def test_open_that_is_not_understood_ends_the_connection(logger):
    operator = Operator(logger)
    operator.send(open_message(4, provider=None) + alarm(5))
    operator.expect_refusal(4, "ProviderId is missing")
    assert operator.receive() is None
    assert operator.finish().steps == ["refused"]


def test_second_open_is_refused_and_the_link_goes_on(logger):
    operator = Operator(logger).open()
    operator.send(open_message(2, provider="XYZ", test="true") + alarm(3))
    operator.expect_refusal(2, "out of order")
    operator.expect_ok(3)
    record = operator.finish().alarms[0].alarm
    assert (record.get("Operator"), record.get("Alarm")) == ("SES", "live")


def test_other_version_is_logged_and_accepted(logger):
    operator = Operator(logger).open(version="7.3")
    operator.ping()
    step, = [record for record in operator.finish().records if record.get("Step") == "version"]
    assert "7.3" in step.reason and "0.1" in step.reason


@pytest.mark.parametrize("with_id", [True, False])
def test_refusal_of_our_open_ends_the_connection(logger, with_id):
    operator = Operator(logger)
    operator.send(open_message())
    reply = operator.expect("Open")
    operator.send(acknowledge(reply.id if with_id else None, "FALSE"))
    assert operator.receive() is None
    assert operator.finish().end.reason == "The operator refused our Open."


def test_alarm_before_the_acknowledge_of_our_open(logger):
    operator = Operator(logger)
    operator.send(open_message() + alarm(2))
    operator.expect("Open")
    operator.expect_ok(2)
    assert operator.finish().alarms[0].answers == ["accepted"]


def test_unanswered_open_is_resent_then_alive_then_close(new_logger):
    operator = Operator(new_logger(QUICK))
    operator.send(open_message())
    sent = list(iter(operator.receive, None))
    assert [message.kind for message in sent] == ["Open"] * 4 + ["Alive", "Close"]
    assert [message.id for message in sent] == list(range(sent[0].id, sent[0].id + 6))
    assert operator.finish().steps[:5] == ["resend"] * 3 + ["timeout"] * 2


def test_alive_is_sent_after_silence_and_alarms_do_not_count(new_logger):
    logger = new_logger({"cfats.alive_seconds": "0.3", "cfats.ack_seconds": "60"})
    operator = Operator(logger).open()
    for message_id in range(2, 100000):
        operator.send(alarm(message_id))
        if (probe := operator.receive()).kind == "Alive":
            break
    operator.expect_ok(message_id)
    operator.send(acknowledge(probe.id))
    probe = operator.expect("Alive")
    operator.send(acknowledge(probe.id, "false"))
    assert operator.expect("Close").root.findtext("ProviderId") == "SES"
    assert operator.receive() is None


def test_unanswered_alive_ends_the_link(new_logger):
    logger = new_logger({**QUICK, "cfats.alive_seconds": "0.2", "cfats.ack_seconds": "60"})
    operator, silent = Operator(logger).open(), Operator(logger)
    operator.expect("Alive")
    operator.send(acknowledge(None))
    operator.expect("Close")
    assert operator.receive() is None and silent.receive() is None
    assert operator.finish().end.reason == "Our Alive was not acknowledged in time."
    assert silent.finish().end.reason == "No Open came in time."


def test_ids_wrap_and_a_gap_is_noted(logger):
    operator = Operator(logger).open(message_id=999998)
    for message_id in (999999, 0, 5):
        operator.ping(message_id)
    assert [record.notes for record in operator.finish().records if record.notes] \
        == ["there is a gap in the ids: MessageId is 5, not 1"]


def test_acknowledge_is_never_acknowledged(logger):
    operator = Operator(logger).open()
    operator.send(acknowledge(77) + acknowledge(None, "false") + acknowledge("x", "perhaps")
                  + "<Acknowledge><AckMess")
    operator.ping()
    assert [record.kind for record in operator.finish().records].count("MalformedMessage") == 2


def test_refusal_names_the_fault_and_the_id(logger):
    operator = Operator(logger).open()
    for text, message_id, cause in [
        (alarm(2, AlarmNumber="12A"), 2, "AlarmNumber is not a number"),
        (alarm(3, DetectionTime=None, AlarmType="<b>"), 3, "DetectionTime is missing"),
        (alarm(None), None, "MessageId is missing"),
        (alive(1000000), None, "MessageId is not a number"),
        (f"<{'Long' * 14}><MessageId>6</MessageId></{'Long' * 14}>", 6, "not a CFATS message"),
    ]:
        operator.send(text)
        operator.expect_refusal(message_id, cause)
    trail = operator.finish()
    assert [record.kind for record in trail.records[4:-1]] \
        == ["MalformedMessage", "CallSignalingMessage"] * 5


def test_new_connection_replaces_the_old_on_its_listener_only(logger):
    old, other_circuit = Operator(logger).open(), Operator(logger, 1).open()
    other_operator = Operator(logger).open(provider="ABC")
    new = Operator(logger).open(provider="ses")
    old.send(acknowledge(old.expect("Close").id))
    assert old.receive() is None
    trail = old.finish()
    for operator in (new, other_circuit, other_operator):
        operator.ping()
        operator.finish()
    assert trail.steps == ["replaced"] and new.call in trail.end.reason


@pytest.mark.parametrize("link_flag, alarm_flag", [(None, "TRUE"), ("1", None), ("True", "false")])
def test_tests_are_logged_and_make_no_incident(logger, link_flag, alarm_flag):
    operator = Operator(logger).open(test=link_flag)
    operator.send(alarm(2, alarm_flag))
    operator.expect_ok(2)
    call, = operator.finish().alarms
    assert (call.alarm.get("Alarm"), call.answers) == ("test", ["accepted"])
    assert {record.incident for record in call.records} == {None}


def test_shutdown_sends_close(new_logger):
    logger = new_logger()
    operator, unopened = Operator(logger).open(), Operator(logger)
    operator.ping()
    logger.stop()
    operator.expect("Close")
    assert logger.sql("SELECT count(*) FROM event WHERE type = 'EndCall'") == [(2,)]
    logger.start()
    assert operator.finish().end.reason == "The logger is shutting down."
    assert unopened.finish().steps == ["shutdown"]
