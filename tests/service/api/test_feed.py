"""/api/feed, as a dispatch system follows it."""
import contextlib

import pytest
from lxml import etree

from helpers.background_load import Load
from helpers.cfats_operator import Operator, alarm
from helpers.feed_client import Subscriber
from helpers.soap_client import NS


def test_a_subscriber_that_resumes_misses_nothing_of_either_node(new_logger):
    first = new_logger()
    second = new_logger(database=first.database, start=False).take_key_of(first).start()
    seen = []
    resume = {}
    with Load(first, second) as load:
        for node in [first, second, first]:
            load.await_stored(150)
            with Subscriber(node, "?after=0", resume) as feed:
                seen += [feed.next() for _ in range(140)]
                resume = {"Last-Event-ID": feed.last_id}
    with Subscriber(first, headers=resume) as feed:
        seen += feed.until(second.log())
    assert [record["number"] for record in seen] == list(range(1, len(seen) + 1))
    assert {record["logId"] for record in seen} >= set(load.acknowledged.values())


def test_a_subscriber_with_no_position_starts_now_and_is_told_where(logger):
    old = logger.log()
    with Subscriber(logger) as feed:
        place = feed.read_block()["id"]
    words = "one\n\ndata: two"
    new = logger.log("SIPMessage", text=words)
    with Subscriber(logger, headers={"Last-Event-ID": place}) as feed:
        records = feed.until(new)
    assert old not in [record["logId"] for record in records]
    assert records[-1]["lines"][0]["words"] == words


def test_live_alarms_say_whether_they_repeat_and_whether_they_were_refused(logger):
    with Subscriber(logger, "?alarms=live") as feed, Operator(logger).open() as operator:
        messages = [alarm(2, AlarmNumber=77), alarm(3, test="true"), alarm(4, AlarmNumber=77),
                    alarm(5, AlarmNumber=78)]
        for number, message in enumerate(messages, 2):
            operator.send(message)
            operator.expect_ok(number)
        first, repeat, other = feed.next(), feed.next(), feed.next()
    assert first["alarm"] == {"logId": first["logId"], "live": True, "refused": False,
                              "answer": "accepted", "repeat": False, "repeats": None}
    assert int(first["details"]["AlarmNumber"]) == 77
    assert repeat["incidentId"] == first["incidentId"] != other["incidentId"]
    assert (repeat["alarm"]["repeat"], repeat["alarm"]["repeats"]) == (True, first["logId"])
    assert other["alarm"]["repeat"] is False


def test_a_test_alarm_is_in_the_whole_feed_as_a_test(logger):
    with Subscriber(logger) as feed, Operator(logger).open() as operator:
        operator.send(alarm(2, test="true"))
        operator.expect_ok(2)
        alarms = [record["alarm"] for record in feed.until(logger.log()) if "alarm" in record]
    assert [one["live"] for one in alarms] == [False]


@pytest.mark.parametrize("outage", ["stop", "freeze"])
def test_an_alarm_that_was_refused_in_an_outage_ends_up_as_refused(new_logger, postgres, outage):
    logger = new_logger()
    with Subscriber(logger, "?alarms=live") as feed, Operator(logger).open() as operator:
        operator.ping()
        getattr(postgres, outage)()
        operator.send(alarm(2))
        operator.expect_refusal(2, "other means")
        postgres.start()
        refused = feed.next()
        # A commit that went through late is first seen as accepted, and is then taken back.
        verdict = refused["alarm"] if refused["alarm"]["refused"] else feed.next()["alarmUpdate"]
    assert (verdict["logId"], verdict["refused"]) == (refused["logId"], True)
    with Subscriber(logger, "?alarms=live&after=0") as feed:
        assert feed.next()["alarm"]["refused"] is True


def test_a_copy_of_an_alarm_that_a_client_posts_is_no_alarm(logger):
    with Subscriber(logger, "?alarms=live") as alarms, Operator(logger).open() as operator:
        operator.send(alarm(2))
        operator.expect_ok(2)
        copy = logger.retrieve(alarms.next()["logId"])
        copy.tag = f"{{{NS['lex']}}}LogEventMessageRequest"
        with Subscriber(logger) as feed:
            posted = feed.until(logger.send(etree.tostring(copy).decode()).okay().ids[0])[-1]
        assert "alarm" not in posted and posted["details"] == {}
        operator.send(alarm(3, AlarmNumber=99))
        assert int(alarms.next()["details"]["AlarmNumber"]) == 99


def test_a_subscriber_that_does_not_read_holds_up_no_other(logger):
    with Subscriber(logger) as slow, Subscriber(logger) as quick:
        log_ids = [logger.log("SIPMessage", text="x" * 500000) for _ in range(24)]
        for feed in [quick, slow]:
            records = feed.until(log_ids[-1])
            assert [one["logId"] for one in records if one["type"] == "SIPMessage"] == log_ids


@pytest.mark.parametrize("query, headers, cause", [
    ("?after=-1", {}, "after"), ("?after=", {}, "after"), ("?alarms=all", {}, "alarms=live"),
    ("", {"Last-Event-ID": "x"}, "Last-Event-ID")])
def test_bad_parameters(logger, query, headers, cause):
    response = logger.get(f"/api/feed{query}", headers)
    assert response.status == 400
    assert cause in response.json()["error"]


def test_subscribers_are_limited_and_end_with_the_service(new_logger):
    logger = new_logger()
    with contextlib.ExitStack() as stack:
        feeds = [stack.enter_context(Subscriber(logger)) for _ in range(100)]
        assert "100 subscribers" in logger.get("/api/feed").json()["error"]
        logger.stop()
        assert feeds[0].stream.read().endswith(b"\n\n")
