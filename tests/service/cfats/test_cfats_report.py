"""The alarm-link report, the folded trail, and both in a bundle."""
import csv
import datetime
import io
import json
import random
import re
import time
from urllib.parse import urlencode

import pytest

from helpers.cfats_operator import Operator, acknowledge, alarm, alive, close, open_message
from helpers.evidence_bundles import Bundle
from helpers.expiry import DAY, await_run, days_ago, expire
from helpers.processes import wait_until
from helpers.released_log import await_reindexed, reindexing_paused, restore
from helpers.tampering import erase, tamper
from helpers.timeline_client import timeline
from helpers.users import add_users

EVER = {"start": "2000-01-01T00:00:00Z", "end": "2100-01-01T00:00:00Z"}
TWO_CIRCUITS = {"cfats.listen": "127.0.0.1:0, 127.0.0.1:0"}
instant = datetime.datetime.fromisoformat


def now(days=0):
    moment = datetime.datetime.now(datetime.timezone.utc) + datetime.timedelta(days)
    return moment.isoformat()


def ask(reader, route="reports/cfats", **terms):
    return reader.get(f"/api/{route}?" + urlencode({"operator": "SES", **EVER, **terms}))


def report(reader, **terms):
    response = ask(reader, **terms)
    assert response.status == 200, response.body
    return response.json()


def trail(reader, **terms):
    _, *middle, end = map(json.loads, ask(reader, "trail", **terms).body.splitlines())
    assert end == {"end": {"error": None}}
    return [item["event"] for item in middle]


def kinds(link):
    return [outage["kind"] for outage in link["outages"]]


def link_up(logger, listener=0, **terms):
    operator = Operator(logger, listener).open(**terms)
    operator.ping(2)
    return operator


def await_ends(logger, count):
    wait_until(lambda: logger.sql("SELECT count(*) FROM link WHERE fact = 'end'") == [(count,)])


def keep_ports(logger):
    logger.settings["cfats.listen"] = ", ".join(f"127.0.0.1:{port}" for port in logger.cfats_ports)


@pytest.fixture(scope="module")
def story(module_logger):
    """Two circuits that fail in turn and then together. `moments` lie between the steps."""
    log = module_logger(TWO_CIRCUITS)
    log.moments = {"before": now()}
    first, second = link_up(log), link_up(log, 1)
    log.moments["both"] = now()
    for number in range(3, 23):
        first.ping(number)
        second.ping(number)
    for operator in (first, second):
        operator.send(alarm(23, AlarmNumber=7))
        operator.expect_ok(23)
        log.moments.setdefault("alarmed", now())
    first.send(alarm(24, test="true"))
    first.expect_ok(24)
    first.send(alarm(25, test="true", AlarmType=None))
    first.expect_refusal(25, "AlarmType")
    first.send(alarm(26, AlarmNumber=None))
    first.expect_refusal(26, "AlarmNumber")
    first.ping(40)
    first.ping(500)
    first.send(close(501))
    first.expect_ok(501)
    first.hang_up()
    await_ends(log, 1)
    log.moments["one"] = now()
    second.hang_up()
    await_ends(log, 2)
    log.moments["none"] = now()
    log.moments["still none"] = now()
    with link_up(log), link_up(log, provider="ABC"):
        log.moments["back"] = now()
        yield log


def test_alarms_by_outcome_and_deviations(story):
    result = report(story, operator="ses")
    assert [result[name] for name in ("alarms", "repeats", "refused", "tests")] == [2, 1, 2, 2]
    assert {(kind, outcome): count for kind, counts in result["outcomes"].items()
            for outcome, count in counts.items() if count} == {
        ("live", "accepted"): 2, ("test", "accepted"): 1, ("test", "refused"): 1,
        ("unusable", "refused"): 1}
    gap = result["deviations"][0]
    assert (gap["count"], gap["example"]) == (
        2, "there is a gap in the ids: MessageId is 40, not 27")
    assert any(one["example"].startswith("Not understood: ") for one in result["deviations"])
    later = report(story, start=story.moments["alarmed"])
    assert (later["alarms"], later["repeats"]) == (1, 1)


def test_time_to_acknowledge_includes_the_commit(new_logger, postgres):
    """The measures ride on an Alive, a withdrawn alarm's record, an Alive again, and the end."""
    logger = new_logger({"cfats.operator_timeout_seconds": 60})
    operator, periods = link_up(logger), []

    def held_up(number, seconds=None):
        postgres.freeze()
        start, began = now(), time.monotonic()
        operator.send(alarm(number))
        if seconds:
            time.sleep(seconds)
            postgres.thaw()
        assert operator.expect("Acknowledge").ok is False or seconds
        periods.append((start, now(), (time.monotonic() - began) * 1000))
        postgres.thaw()

    held_up(3, 0.4)
    newest = report(logger)["ackMilliseconds"]
    assert newest["lowerBounds"] == 1
    assert "For 1 of 1 alarms the time is a lower" in Bundle(logger, operator="SES", **EVER).report
    operator.ping(4)
    assert trail(logger)[-1]["run"]["records"] == 2
    held_up(5, 0.4)
    held_up(6)
    operator.ping(7)
    logger.await_health()
    wait_until(lambda: report(logger)["ackMilliseconds"]["lowerBounds"] == 0)
    held_up(8, 0.4)
    assert [len(call.records) for call in operator.finish().alarms[:2]] == [4, 4]
    waits = []
    for start, end, waited in periods:
        wait = report(logger, start=start, end=end)["ackMilliseconds"]
        assert wait["lowerBounds"] == 0 and 200 < wait["max"] <= waited
        waits.append(wait["max"])
    waits.sort()
    result = report(logger)["ackMilliseconds"]
    assert [result["median"], result["max"]] == pytest.approx([sum(waits[1:3]) / 2, waits[3]])


def test_alarms_sent_together_are_each_timed(logger):
    with link_up(logger, provider="MANY") as operator:
        operator.send("".join(map(alarm, range(3, 9))) + alive(9))
        for number in range(3, 10):
            operator.expect_ok(number)
        result = report(logger, operator="MANY")
    assert (result["alarms"], result["ackMilliseconds"]["lowerBounds"]) == (6, 0)


def test_the_pair_is_down_only_while_both_circuits_are(story):
    result = report(story)
    [outage], [pair] = result["outages"], result["pairs"]
    assert (outage["cause"], outage["reason"], outage["lasts"]) == (
        "The connection was lost", "The peer hung up without a Close.", False)
    moments = {name: instant(text) for name, text in story.moments.items()}
    assert moments["one"] < instant(outage["start"]) < moments["none"] < instant(outage["end"])
    assert moments["before"] < instant(pair["start"]) < moments["both"]
    assert moments["back"] < instant(pair["end"]) < instant(now())
    measured = (instant(pair["end"]) - instant(pair["start"])).total_seconds()
    assert result["uptime"] == pytest.approx(1 - outage["seconds"] / measured)
    assert {circuit["listener"]: [(one["kind"], one["lasts"]) for one in circuit["outages"]]
            for circuit in result["circuits"]} == {
        f"127.0.0.1:{story.cfats_ports[0]}": [("close", False)],
        f"127.0.0.1:{story.cfats_ports[1]}": [("lost", True)]}


@pytest.mark.parametrize("start, end, uptime, outages", [
    ("both", "one", 1, []), ("none", "still none", 0, ["lost"]), ("before", "before", None, [])])
def test_periods_that_begin_with_the_link_up_or_down(story, start, end, uptime, outages):
    result = report(story, start=story.moments[start], end=story.moments[end])
    assert (result["uptime"], kinds(result)) == (uptime, outages)


def test_the_parts_of_a_period_add_up_to_the_whole(story):
    def figures(start, end):
        result = report(story, start=start.isoformat(), end=end.isoformat())
        return [sum(link["downSeconds"] for link in result[key]) for key in ("pairs", "circuits")]

    start, end = instant(story.moments["before"]), instant(story.moments["back"])
    chance = random.Random(1)
    for _ in range(10):
        cut = start + (end - start) * chance.random()
        assert list(map(sum, zip(figures(start, cut), figures(cut, end)))) == pytest.approx(
            figures(start, end))


def test_every_operator_an_unknown_one_and_bad_periods(story):
    assert [pair["operator"] for pair in report(story, operator="")["pairs"]] == ["ABC", "SES"]
    assert report(story, start=now(1))["uptime"] is None
    assert ask(story, operator="XYZ").status == 404
    for route in ("reports/cfats", "reports/cfats.csv", "trail"):
        for terms, cause in [({"end": ""}, "needs start and end"), ({"start": "soon"}, "start"),
                             ({"end": "1999-01-01T00:00Z"}, "before start")]:
            response = ask(story, route, **terms)
            assert response.status == 400 and cause in response.json()["error"]


def test_the_trail_folds_only_routine_records_and_loses_none(story):
    whole = timeline(story, operator="SES", **EVER)[1]
    folded = trail(story)
    assert sum(event.get("run", {"records": 1})["records"] for event in folded) == len(whole)
    assert max(event["run"]["alives"] for event in folded if "run" in event) >= 40
    shown = {event["number"] for event in folded if "run" not in event}
    assert all(re.search("is alive|: OK", event["sentence"]) and "noteCount" not in event
               for event in whole if event["number"] not in shown)
    assert any("message 501: OK" in event["sentence"] for event in folded)
    assert [event["alarm"]["repeat"] for event in folded if "alarm" in event][:2] == [False, True]


def test_records_that_are_not_derived_again_yet_give_the_same(story):
    end = story.moments["back"]
    before = report(story, end=end), trail(story, end=end)
    routine = [seq for [seq] in story.sql("SELECT seq FROM link WHERE is_routine")]
    tamper(story, "UPDATE link SET is_routine = NULL")
    assert (report(story, end=end), trail(story, end=end)) == before
    tamper(story, "UPDATE link SET is_routine = seq = ANY (%s)", [routine])


def test_the_bundle_leads_with_the_report_and_holds_every_record(story):
    bundle = Bundle(story, operator="SES", **EVER)
    assert bundle.log_ids == [one["logId"] for one in timeline(story, operator="SES", **EVER)[1]]
    summary, rows = bundle.report.split("<h2>Timeline</h2>")
    for words in ("Uptime", "The operator sent Close", "The connection was lost", "Live alarms",
                  "Time to Acknowledge", "a gap in the ids"):
        assert words in summary
    assert rows.count("<tr><td>") == len(trail(story)) and "routine Alives." in rows


def test_an_operators_text_stays_text(story):
    with link_up(story, provider="=1+&lt;i&gt;") as operator:
        operator.ping(9)
        terms = {"operator": "=1+<I>"}
        text = ask(story, "reports/cfats.csv", **terms).body.decode("utf-8-sig")
        assert "<I>" not in Bundle(story, **terms, **EVER).report
    rows = list(csv.DictReader(io.StringIO(text)))
    assert {row["Operator"] for row in rows} == {"'=1+<I>"}
    assert [row["Value"] for row in rows if row["Figure"].endswith("uptime")] == ["1", "1"]


def test_timeout_stop_and_kill(new_logger):
    logger = new_logger({"cfats.alive_seconds": 1, "cfats.operator_timeout_seconds": 1})
    keep_ports(logger)
    with Operator(logger).open() as operator:
        operator.expect("Alive")
        operator.expect("Close")
    await_ends(logger, 1)
    logger.stop()
    logger.settings |= {"cfats.alive_seconds": None, "cfats.operator_timeout_seconds": None}
    for end in (logger.stop, logger.kill):
        with link_up(logger.start()):
            ended = now()
            end()
    await_ends(logger.start(), 3)
    result = report(logger)
    assert kinds(result) == ["timeout", "stopped", "killed"] and len(result["circuits"]) == 1
    timeout, _, killed = result["outages"]
    assert (instant(timeout["start"]) - instant(timeout["lastHeard"])).total_seconds() >= 1
    assert instant(killed["start"]) < instant(ended) and killed["lasts"]


def test_replaced_refused_undelivered_and_a_full_spool(new_logger, postgres):
    logger = new_logger({"cfats.operator_timeout_seconds": 60, "cfats.spool_bytes": "64 KiB"})
    with link_up(logger) as first, link_up(logger) as second:
        first.expect("Close")
        first.hang_up()
        assert kinds(report(logger)) == []
        with Operator(logger) as brief:
            brief.send(open_message() + close(2))
            second.expect("Close")
    await_ends(logger, 3)
    with Operator(logger) as operator:
        operator.send(open_message())
        operator.send(acknowledge(operator.expect("Open").id, "false"))
        assert operator.receive() is None
    await_ends(logger, 4)
    with link_up(logger) as operator:
        postgres.freeze()
        operator.send(alarm(3))
    postgres.thaw()
    await_ends(logger, 5)
    with link_up(logger) as operator:
        postgres.stop()
        for number in range(3, 100):
            operator.send(alive(number))
            if operator.receive().kind == "Close":
                break
    postgres.start()
    logger.await_health()
    operator.trail()
    result = report(logger)
    assert kinds(result) == ["replaced", "refused", "lost", "spool-full"]
    assert result["outcomes"]["live"] == {
        "accepted": 0, "refused": 0, "undelivered": 1, "unanswered": 0}
    assert {one["example"] for one in result["deviations"]} >= {
        "The operator refused our Open.",
        "A message from the logger may not have reached the operator."}


def test_two_nodes_and_ends_long_before_the_period(new_logger):
    """The first node never starts again, so its connection never gets an EndCall."""
    lost = new_logger({"service.element_id": "a.psap.example"}, start=False)
    with days_ago(lost, 3), link_up(lost):
        lost.kill()
    keep_ports(lost)
    other = new_logger({"cfats.listen": lost.settings["cfats.listen"]}, database=lost.database,
                       start=False).take_key_of(lost)
    with days_ago(other, 2), link_up(other):
        other.kill()
    await_ends(other.start(), 1)
    result = report(other, start=now(-1), end=now(-0.5))
    assert {circuit["node"]: kinds(circuit) for circuit in result["circuits"]} == {
        "a.psap.example": ["silent"], "logger.psap.example": ["killed"]}
    [outage] = result["outages"]
    assert (result["uptime"], outage["kind"], outage["start"]) == (0, "killed", result["start"])
    assert instant(now(-2.1)) < instant(outage["began"]) < instant(now(-1.9))
    assert kinds(report(other, start=now(-1))) == ["killed"]


def test_expired_and_damaged_records(new_logger):
    logger = new_logger(start=False)
    with days_ago(logger, 10), link_up(logger):
        pass
    assert expire(logger) > 0
    with link_up(logger) as operator:
        operator.send(alarm(3))
        operator.expect_ok(3)
        result = report(logger)
        assert (result["hasExpired"], result["uptime"], kinds(result)) == (True, 1, [])
        assert instant(result["pairs"][0]["start"]) > instant(now(-0.1))
        assert "either new, or down" in report(logger, start=now(-1))["cautions"][0]
        assert report(logger, start=now())["cautions"] == []
        assert not report(logger, start=now(-1))["hasExpired"]
        erase(logger, "seq IN (SELECT seq FROM link WHERE fact = 'live')", ["content"])
        assert "damaged records: 1." in report(logger)["cautions"][-1]


def test_an_outage_of_a_link_whose_open_has_expired(new_logger):
    logger = new_logger(start=False)
    with days_ago(logger, 10), link_up(logger) as operator:
        between = time.time() + 1
        time.sleep(8)
        operator.send(close(3))
        operator.expect_ok(3)
    keep_ports(logger)
    logger.settings |= {"retention.days": 7, "retention.interval_seconds": 3600}
    with days_ago(logger, 3 + (time.time() - between) / DAY):
        await_run(logger)
    assert logger.sql("SELECT fact FROM link WHERE fact IS NOT NULL") == [("end",)]
    logger.settings["retention.days"] = None
    with link_up(logger.start()):
        result = report(logger, start=now(-1))
    assert (kinds(result), result["cautions"]) == (["close"], [])
    assert result["outages"][0]["start"] == result["start"]


def test_agency_limits_and_records_of_reads(new_logger, tmp_path):
    (tmp_path / "conf").write_text("[operator SES]\naddresses = 127.0.0.1\n"
                                   "[operator NEW]\naddresses = 127.0.0.2\n")
    logger = new_logger(arguments=["--config", tmp_path / "conf"])
    chief, fire, psap = add_users(logger, ("chief", "admin"),
                                  ("fire", "read", "--agency", "fire.example"),
                                  ("psap", "read", "--agency", "psap.example"))
    with link_up(logger) as operator:
        for number in (3, 4):
            operator.send(alarm(number))
            operator.expect_ok(number)
        assert [ask(user).status for user in (fire, psap)] == [404, 200]
        assert [ask(user, operator="NEW").status for user in (fire, chief)] == [404, 200]
        assert trail(fire) == []
        incident = next(one["incidentId"] for one in trail(psap) if "alarm" in one)
        chief.log(incident=incident, agency="fire.example")
        result = report(fire)
        assert (result["alarms"], result["uptime"], result["circuits"]) == (1, None, [])
        assert "may not see" in result["cautions"][0]
        assert ask(psap, "reports/cfats.csv").status == 200
    reads = [chief.facts(log_id)["details"]
             for log_id in chief.get("/api/reads?operator=SES").json()["logIds"]]
    assert [(read["User"], read["Read"][5:]) for read in reads] == [
        ("psap", "reports/cfats"), ("fire", "trail"), ("psap", "trail"), ("fire", "reports/cfats"),
        ("psap", "reports/cfats.csv")]


def test_a_released_log_before_and_after_it_is_derived_again(new_logger):
    logger, end = restore(new_logger(start=False)), now()
    with reindexing_paused(logger):
        before = report(logger.start(), operator="", end=end)
    await_reindexed(logger)
    assert report(logger, operator="", end=end) == before
    assert before["ackMilliseconds"]["lowerBounds"] == before["alarms"] + before["tests"]
    assert before["alarms"] > 0 and len(before["circuits"]) == 1
