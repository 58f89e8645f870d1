"""/api/reports/calls: its formulas, time zones, CSV, and agreement with the call list."""
import csv
import datetime
import io
import random
import statistics
import zoneinfo
from urllib.parse import urlencode

import pytest

from helpers.call_list import START, Call, at, calls
from helpers.cfats_operator import Operator, alarm
from helpers.processes import run_program
from helpers.soap_client import new_incident
from helpers.users import add_users, own_records

DAY = 86400
FIRST_DAYS = {"start": at(0), "end": at(2 * DAY)}
COUNTS = {"calls": {}, "answered": {"outcome": "answered"}, "abandoned": {"outcome": "abandoned"},
          "transferred": {"transferred": "true"}, "timed": {"answeredWithin": 10 ** 8}}


def get_report(reader, route="", **terms):
    return reader.get(f"/api/reports/calls{route}?{urlencode(terms)}")


def report(reader, **terms):
    response = get_report(reader, **terms)
    assert response.status == 200, response.body
    assert response.json()["pendingRecords"] == 0
    return response.json()


def csv_rows(reader, **terms):
    response = get_report(reader, ".csv", **terms)
    assert response.status == 200 and response.body.startswith(b"\xef\xbb\xbf")
    return list(csv.reader(io.StringIO(response.body.decode("utf-8-sig"), newline="")))


@pytest.fixture(scope="module")
def log(logger):
    """Seven calls in two days, at two agencies."""
    logger.chief, logger.fire = add_users(
        logger, ("chief", "admin"), ("fire", "read", "--agency", "fire.example"))
    chief = logger.chief
    Call(chief).start(0).answer(15, "Ann").log(20, "TransferCall").end(30)
    Call(chief).start(3599.999999).answer(3615, "ann")
    Call(chief).start(3600).end(3609)
    Call(chief).start(3700, agency="esrp.example").answer(3705, "=1+1")
    Call(chief).log(3800, "StartRecCall").log(3900, "EndRecCall")
    Call(chief, agency="fire.example").start(DAY).answer(DAY + 21, "bob")
    Call(chief, agency="fire.example").start(DAY + 5).answer(DAY + 7, "bob")
    return logger


def test_formulas(log):
    answer = report(log.chief, **FIRST_DAYS, by="hour")
    assert answer["total"] == {
        "calls": 7, "answered": 5, "abandoned": 1, "transferred": 1, "timed": 4,
        "within": {"15": 2, "20": 3}, "medianAnswerSeconds": 15, "longestAnswerSeconds": 21,
        "agencies": ["fire.example", "psap.example"]}
    assert [(group["key"], group["calls"], group["within"]["15"], group["medianAnswerSeconds"])
            for group in answer["groups"]] == [
        (at(0), 2, 1, 15), (at(3600), 3, 0, None), (at(DAY), 2, 1, 11.5)]
    assert [(group["key"], group["start"], group["end"])
            for group in report(log.chief, **FIRST_DAYS)["groups"]] == [
        ("2026-03-01", at(0), "2026-03-02T00:00:00Z"),
        ("2026-03-02", "2026-03-02T00:00:00Z", "2026-03-03T00:00:00Z")]
    assert [(group["key"], group["calls"])
            for group in report(log.chief, **FIRST_DAYS, by="agent")["groups"]] == [
        ("=1+1", 1), ("Ann", 2), ("bob", 2), (None, 2)]


def test_a_period_without_calls(log):
    assert report(log.chief, start=at(-DAY), end=at(0)) == {
        "total": {"calls": 0, "answered": 0, "abandoned": 0, "transferred": 0, "timed": 0,
                  "within": {"15": 0, "20": 0}, "medianAnswerSeconds": None,
                  "longestAnswerSeconds": None, "agencies": []},
        "groups": [], "pendingRecords": 0}


def test_csv_has_the_same_figures_and_no_formula(log):
    assert csv_rows(log.chief, **FIRST_DAYS, by="agent") == [line.split(",") for line in [
        "group,key,start,end,calls,answered,abandoned,transferred,timed,within15,within20,"
        "medianAnswerSeconds,longestAnswerSeconds",
        "agent,'=1+1,,,1,1,0,0,0,0,0,,",
        "agent,Ann,,,2,2,0,1,2,1,2,15,15.000001",
        "agent,bob,,,2,2,0,0,2,1,1,11.5,21",
        "agent,,,,2,0,1,0,0,0,0,,",
        "total,,,,7,5,1,1,4,2,3,15,21"]]
    assert csv_rows(log.chief, **FIRST_DAYS, by="hour")[1][:5] == [
        "hour", at(0), at(0), at(3600), "2"]


def test_agency_limits_apply_and_each_report_is_recorded(log):
    assert report(log.fire, **FIRST_DAYS)["total"] == report(
        log.chief, **FIRST_DAYS, agency="FIRE.example")["total"]
    assert [row[1] for row in csv_rows(log.fire, **FIRST_DAYS, by="agent")] == ["key", "bob", ""]
    assert report(log.fire, **FIRST_DAYS, agency="psap.example")["total"]["calls"] == 0
    reads = [record["details"] for record in own_records(log.chief, "ReadTerms")]
    assert [(read["Read"], read["ReadTerms"]) for read in reads if read["User"] == "fire"][:2] == [
        ("/api/reports/calls", f"call report by day start={at(0)} end={at(2 * DAY)}"),
        ("/api/reports/calls.csv", f"call report by agent start={at(0)} end={at(2 * DAY)}")]


@pytest.mark.parametrize("terms, cause", [
    ({"by": "week"}, "by is not hour, day or agent"), ({"start": "Monday"}, "start: "),
    ({"start": at(1), "end": at(0)}, "end is before start"), ({"medium": "fax"}, "medium is not"),
    ({"timeZone": "x" * 65}, "timeZone is longer"), ({"timeZone": b"\xff"}, "not UTF-8"),
    *[({"timeZone": name}, "is not a time zone")
      for name in ["Mars/Olympus", "UTC+8", "+08:00", "America", "UTC'; --"]]])
def test_bad_parameters(log, terms, cause):
    for route in ("", ".csv"):
        response = get_report(log.chief, route, **terms)
        assert response.status == 400 and cause in response.json()["error"]


@pytest.mark.parametrize("zone, change", [
    ("America/New_York", "2024-03-10T07:00Z"), ("America/New_York", "2024-11-03T06:00Z"),
    ("CET", "2023-10-29T01:00Z"),  # also the abbreviation of a fixed offset
    ("America/Havana", "2022-11-06T05:00Z"),  # has two midnights
    ("America/Santiago", "2023-09-03T04:00Z"),  # has none
    ("Australia/Lord_Howe", "2024-04-06T15:00Z"), ("Australia/Lord_Howe", "2024-10-05T15:30Z"),
    ("Asia/Kathmandu", "2024-01-01T18:15Z")])
def test_hours_and_days_when_the_clocks_change(log, zone, change):
    """Python's zoneinfo says to which hour and day each quarter of an hour belongs."""
    change = datetime.datetime.fromisoformat(change)
    quarters = [change + datetime.timedelta(minutes=15 * n) for n in range(-200, 200)]
    starts = quarters[194:206]
    for start in starts:
        Call(log.chief).start((start - START).total_seconds())
    for by, pattern in [("hour", "%F %H %z"), ("day", "%F")]:
        spans = {}
        for quarter in quarters:
            local = quarter.astimezone(zoneinfo.ZoneInfo(zone))
            spans.setdefault(local.strftime(pattern), []).append(quarter)
        groups = report(log.chief, start=quarters[0].isoformat(), end=quarters[-1].isoformat(),
                        by=by, timeZone=zone)["groups"]
        assert [(datetime.datetime.fromisoformat(group["key"]).strftime(pattern),
                 *(datetime.datetime.fromisoformat(group[name]) for name in ("start", "end")),
                 group["calls"]) for group in groups] == [
            (key, span[0], span[-1] + datetime.timedelta(minutes=15), count)
            for key, span in spans.items() if (count := len(set(span) & set(starts)))]


def log_random_call(writer, chance, start, incidents):
    agency = chance.choice(["psap.example", "fire.example", "Fire.Example"])
    call = Call(writer, chance.choice(incidents), agency)
    if chance.random() < .3:
        call.start(start - 1, agency="esrp.example")
    if chance.random() < .9:
        call.start(start)
    if chance.random() < .75:
        call.answer(start + chance.choice([0, 15, 15.000001, 20, chance.uniform(0, 40)]),
                    chance.choice(["ann", "ANN", "bob", "李 & co", None]))
    kind, fields = chance.choice([("TransferCall", {}), ("SIPMessage", {"text": "Help"}),
                                  ("EndCall", {}), ("EndCall", {})])
    call.log(start + 50, kind, **fields)


def assert_agrees_with_the_list(reader, figures, terms):
    limits = {limit: {"answeredWithin": limit} for limit in figures["within"]}
    listed = {name: calls(reader, **terms, **more) for name, more in {**COUNTS, **limits}.items()}
    assert {name: len(found) for name, found in listed.items()} == {
        **{name: figures[name] for name in COUNTS}, **figures["within"]}, terms
    times = [call["answerSeconds"] for call in listed["timed"]]
    assert figures["longestAnswerSeconds"] == max(times, default=None)
    assert figures["medianAnswerSeconds"] == (
        pytest.approx(statistics.median(times), abs=1e-6) if times else None)


def test_each_number_is_the_length_of_the_matching_call_list(log):
    chance = random.Random(18)
    first = 10 * DAY
    incidents = [None] * 20 + [new_incident() for _ in range(20)]
    for _ in range(60):
        start = first + chance.randrange(5) * 3600 + chance.choice([0, chance.uniform(0, 3600)])
        log_random_call(log.chief, chance, start, incidents)
    for reader in (log.chief, log.fire):
        for by in ("hour", "day", "agent") * 2:
            terms = {"start": at(first + chance.uniform(-900, 5000)),
                     "end": at(first + chance.uniform(12000, 19000)),
                     "agency": chance.choice(["", "", "fire.example", "psap.example"]),
                     "medium": chance.choice(["", "voice", "voice,text"])}
            answer = report(reader, **terms, by=by, timeZone=chance.choice(
                ["UTC", "Pacific/Auckland", "Australia/Adelaide"]))
            assert sum(group["calls"] for group in answer["groups"]) == answer["total"]["calls"] > 0
            assert_agrees_with_the_list(reader, answer["total"], terms)
            for group in answer["groups"]:
                own = ({"start": group["start"], "end": group["end"]} if by != "agent"
                       else {"agent": group["key"]} if group["key"] else {"noAgent": "true"})
                assert_agrees_with_the_list(reader, group, {**terms, **own})


def test_the_limits_are_a_setting_and_alarms_change_no_share(new_logger):
    logger = new_logger({"reports.answer_seconds": "40 10,15"})
    Call(logger).start().answer(12)
    with Operator(logger) as operator:
        operator.open().send(alarm(2))
        operator.expect_ok(2)
    everything, voice = report(logger)["total"], report(logger, medium="voice")["total"]
    assert list(voice["within"].items()) == [("10", 0), ("15", 1), ("40", 1)]
    assert voice["calls"] == 1 and everything == {**voice, "calls": 2}
    assert csv_rows(logger)[0][9:12] == ["within10", "within15", "within40"]


@pytest.mark.parametrize("value, cause", [
    ("15, soon", '"soon" is not a whole number'), ("0", "from 1 to 3600"), ("7.5", "whole number"),
    ("15, 20, 15", "15 is given twice"), (",", "from 1 to 6"), ("1 2 3 4 5 6 7", "from 1 to 6")])
def test_bad_limits_stop_the_start(value, cause, tmp_path):
    result = run_program("serve", "--data-dir", tmp_path, "--set",
                         f"reports.answer_seconds={value}")
    assert result.returncode == 2
    assert "reports.answer_seconds: " in result.stderr and cause in result.stderr
