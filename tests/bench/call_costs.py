"""What the table of calls costs intake, and what its lists and reports cost a reader."""
import datetime
import random
import statistics
import time
from urllib.parse import urlencode

import shared_logs
from helpers.users import add_user, remove_user
from intake_rates import turn
from measurements import take_turns
from query_latency import QUERIES, Reader, time_one
from traffic import CALL_GAP, EVENTS_IN_CALL, FIRST_CALL, MIXED, PLAIN, CallGenerator, Traffic
from wrk import post

PAGE = 100
LONG_CALL_EVENTS = 40000
OTHER_AGENCIES = 4  # that have as many of the newest calls as the limited reader's has
MONTH = datetime.timedelta(days=30)


def catch_up(log):
    """Returns the seconds that the table takes to reach the end of the log."""
    began = time.perf_counter()
    while log.get("/api/calls?limit=1").json()["pendingRecords"]:
        continue
    return time.perf_counter() - began


def intake(env):
    """Mixed calls with and without the table of calls, and one more event in a long call."""
    with env.log() as log, env.log() as bare, bare.cursor() as cursor:
        cursor.execute("CREATE RULE nothing AS ON INSERT TO call_fact DO INSTEAD NOTHING")
        cursor.execute("SELECT pg_advisory_lock(1765960807, 8)")  # as lock_calls() does
        speeds = []

        def rate(one):
            before = one.count()
            posting = turn(env, one, MIXED, 0.4)(settles=False)
            if one is log:
                speeds.append((one.count() - before) / catch_up(one))
            one.settle(waits_for_calls=one is log)
            return posting.rate

        ours, without = take_turns(lambda: rate(log), lambda: rate(bare))
        env.report.row("Intake with / without the table", ours, "/s", without, least=0.9)
        env.report.row("Catching up afterwards / intake", statistics.median(speeds), "/s", ours)
        long_call(env, log)


def long_call(env, log):
    events = env.scaled(LONG_CALL_EVENTS / 1000) * 1000
    templates = [template.replace("@call@", "long").replace("@incident@", "long")
                 for template in PLAIN.templates]
    post(log, Traffic(PLAIN.path, templates), CallGenerator(events), events)
    log.settle()

    def add_event(name):
        log.post(templates[0].replace("long", name).replace("@time@", FIRST_CALL.isoformat()))
        return 1000 * catch_up(log)

    times = [(add_event("long"), add_event("short")) for _ in range(QUERIES)]
    long, short = map(statistics.median, zip(*times))
    env.report.row(f"An event in a call of {events:,} / a short one", long, "ms", short, most=1.5)


def time_page(reader):
    reader.seconds = 0
    assert len(reader.fetch("GET", "/api/calls").json()["calls"]) == PAGE
    return reader.seconds * 1000


def first_page(env, log, client, name):
    chance = random.Random(1)
    client.generator = log.generator
    with Reader(client) as reader:
        times = [(time_page(reader), time_one(reader, "ListLogEventsByCallId", chance))
                 for _ in range(QUERIES)]
    ours, listing = map(statistics.median, zip(*times))
    env.report.row(f"{name} / ListLogEventsByCallId", ours, "ms", listing, most=10)


def add_shared_day(log):
    """Adds the newest calls, of which the agency of all the others has a share."""
    def of_agency(agency):
        return [template.replace(">psap.example<", f">{agency}<")
                for template in MIXED.templates]

    class LaterCalls(CallGenerator):
        def call(self, number):
            call = super().call(number)
            return call._replace(time=call.time.replace("2024-", "2124-"))

    events = 2 * PAGE * EVENTS_IN_CALL
    for agency in ["psap.example", *(f"{number}.example" for number in range(OTHER_AGENCIES))]:
        post(log, Traffic(MIXED.path, of_agency(agency)), LaterCalls(events), events)
    log.settle()


def report_cost(log, period):
    """The microseconds for each call of a report on that period."""
    terms = {"start": FIRST_CALL.isoformat(), "end": (FIRST_CALL + period).isoformat(), "by": "day"}
    times = []
    with Reader(log) as reader:
        for _ in range(9):
            reader.seconds = 0
            total = reader.fetch("GET", "/api/reports/calls?" + urlencode(terms)).json()["total"]
            assert total["calls"] == period // CALL_GAP
            times.append(reader.seconds * 1e6 / total["calls"])
    return statistics.median(times)


def queries(env):
    """The first page of calls, and a month's report, on the large log."""
    small, large = shared_logs.small(env), shared_logs.large(env)
    month = CALL_GAP * min(MONTH // CALL_GAP, small.events // EVENTS_IN_CALL)
    large.warm()
    first_page(env, large, large, "First page")
    env.report.row(f"Report of {month // CALL_GAP:,} calls, large / small log",
                   report_cost(large, month), "us/call", report_cost(small, month), most=1.5)
    env.report.row("Report of four times as many / of those", report_cost(large, 4 * month),
                   "us/call", report_cost(large, month), most=1.5)
    add_shared_day(large)
    limited = add_user(large, "limited", "read", "--agency", "psap.example")
    first_page(env, large, limited, "For one agency")
    remove_user(large, "limited")
