"""Who may use the CFATS link, and that no peer can keep another from it."""
import contextlib
import socket

import pytest

from helpers.cfats_operator import Operator, alarm, alive, open_message
from helpers.processes import wait_until

CONFIG = """
[cfats]
ack_seconds = 60

[operator SES]
name = Sentry Alarms
addresses = 127.0.0.1
addresses = 127.0.1.0/24
alarms = 1000-1999, 2500

[operator ABC]
addresses = 127.0.0.2
"""


@pytest.fixture(scope="module", name="logger")
def restricted_logger(module_logger, tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "i3logger.ini"
    path.write_text(CONFIG)
    return module_logger(arguments=["--config", path])


@pytest.mark.parametrize("provider, source", [
    ("XYZ", "127.0.0.1"), ("SES", "127.0.0.2"), ("SES", "127.0.0.3")])
def test_anyone_else_is_refused_and_displaces_no_one(logger, provider, source):
    with Operator(logger, source="127.0.1.9").open() as operator:
        other = Operator(logger, source=source)
        other.send(open_message(provider=provider) + alarm(2))
        other.expect_refusal(1, "ProviderId")
        assert other.receive() is None
        trail = other.finish()
        assert (trail.steps, trail.alarms) == (["refused"], [])
        assert not any(record.get("Operator") or record.get("Alarm") for record in trail.records)
        operator.ping()


def test_alarm_outside_the_ranges_is_accepted_and_flagged(logger):
    operator = Operator(logger).open(name="Other")
    for message_id, number in enumerate([1000, 1999, 2500, 2000], 2):
        operator.send(alarm(message_id, AlarmNumber=number))
        operator.expect_ok(message_id)
    trail = operator.finish()
    assert [call.alarm.get("OutOfRange") for call in trail.alarms] == [None, None, None, "true"]
    assert "outside" in trail.alarms[3].alarm.notes
    assert "Sentry Alarms" in trail.records[1].notes


@pytest.mark.parametrize("settings, cause", [
    ({"cfats.listen": "192.0.2.1:0"}, "beyond loopback, so add an [operator ID]"),
    ({"operator SES.addresses": "10.0.0.0/33"}, '[operator SES]: "10.0.0.0/33" is not an address'),
    ({"operator SES.alarms": "20-10"}, '"20-10" is not an alarm number'),
    ({"operator LONG.name": "n"}, "ProviderId has 4 characters"),
])
def test_bad_settings_are_named(new_logger, settings, cause):
    assert cause in new_logger(settings, start=False).refusal()


def test_section_with_no_keys_admits_its_operator_alone(new_logger, tmp_path):
    (tmp_path / "i3logger.ini").write_text("[operator SES]\n")
    logger = new_logger(arguments=["--config", tmp_path / "i3logger.ini"])
    with Operator(logger, source="127.0.0.9").open(), Operator(logger) as other:
        other.send(open_message(provider="ABC"))
        other.expect_refusal(1, "ProviderId")


def test_peer_that_never_opens_gets_few_tries(logger):
    operator = Operator(logger)
    operator.send("<Alive/>" * 1000)
    assert len(list(iter(operator.receive, None))) == 10
    assert len(operator.finish().records) < 100


@pytest.mark.parametrize("source", ["127.0.0.3", "127.0.0.2"])
def test_many_idle_connections_keep_no_operator_out(logger, source):
    with contextlib.ExitStack() as stack:
        early = stack.enter_context(Operator(logger))
        idle = [stack.enter_context(Operator(logger, source=source)) for _ in range(300)]
        assert idle[0 if source == "127.0.0.2" else -1].receive() is None
        early.open().ping()
        operator = stack.enter_context(Operator(logger).open())
        operator.send(alarm(2))
        operator.expect_ok(2)


def test_peer_that_does_not_read_holds_up_no_other_and_is_dropped(new_logger):
    logger = new_logger({"cfats.operator_timeout_seconds": "0.3", "cfats.ack_seconds": "60"})
    with Operator(logger).open() as operator, socket.socket() as deaf:
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        deaf.connect(("127.0.0.1", logger.cfats_ports[0]))
        deaf.sendall((open_message(provider="ABC") + alive(2) * 800).encode())

        def is_dropped():
            operator.ping()
            return logger.sql("SELECT 1 FROM event WHERE type = 'EndCall'")
        wait_until(is_dropped)
    (steps,), = logger.sql("SELECT count(*) FROM event WHERE type = 'ElementStateChange'")
    assert steps > 500  # one for each Acknowledge that it never got
