"""How long a CFATS alarm waits for its Acknowledge."""
import concurrent.futures
import itertools
import statistics
import subprocess
import threading
import time

import pgbench
import shared_logs
from cfats_load import check_stored, sound_alarms
from measurements import TURNS, cpu_seconds, percentile, take_turns
from traffic import PLAIN, CallGenerator
from wrk import Posting

TURN_SECONDS = 10
LISTED_IDS = 1000000
FLOOD_RATE = 100000  # events a second, more than are ever accepted


def wait_ms(alarms, rank):
    return 1000 * percentile((alarm.wait for alarm in alarms), rank)


def many_operators(env):
    """Acknowledge, with 200 operators who each send 4 alarms a second."""
    with env.log() as log:
        turns, commits, cpu = [], [], cpu_seconds(log.process)
        for _ in range(TURNS):
            turns.append(sound_alarms(log, 200, 4, env.scaled(TURN_SECONDS)))
            commits.append(pgbench.latency(log, 1000))
        cpu = cpu_seconds(log.process) - cpu
        check_stored(log, alarms := sum(turns, []))
    median, high, worst = (statistics.median(wait_ms(turn, rank) for turn in turns)
                           for rank in (50, 99, 100))
    env.report.row("Median / a lone commit of pgbench", median, "ms", statistics.median(commits))
    env.report.row("99th percentile", high, "ms", under=50)
    env.report.row("Worst", worst, "ms")
    env.report.row("CPU of the service, for each alarm", 1000 * cpu / len(alarms), "ms")


class Auditor:
    """Lists log ids again and again while its `with` lasts. Then it has their `spans`."""

    def __init__(self, log, count):
        self.log, self.count = log, count
        self.has_begun, self.is_over = threading.Event(), threading.Event()
        self.spans = []

    def run(self):
        for number in itertools.count():
            began = time.monotonic()
            self.has_begun.set()
            subprocess.run(["curl", "--silent", "--show-error", "--fail", "--noproxy", "*", "-o",
                            self.log.folder / f"listing{number}",
                            f"{self.log.url}/Logging/v1/LogEventIds?limit={self.count}"],
                           check=True)
            self.spans.append((began, time.monotonic()))
            if self.is_over.is_set():
                return

    def __enter__(self):
        self.work = concurrent.futures.ThreadPoolExecutor(1).submit(self.run)
        self.has_begun.wait()
        return self

    def __exit__(self, failure, *_):
        self.is_over.set()
        if failure:
            return
        self.work.result()
        for path in self.log.folder.glob("listing*"):
            assert path.read_bytes().count(b":logid:") == self.count, "a list is not whole"
            path.unlink()


def busy(env):
    """Acknowledge on the large log, while SOAP is saturated and an auditor lists a million ids."""
    log, seconds = shared_logs.large(env), env.scaled(TURN_SECONDS, 2)
    alarms, rates, listings = [], [], []

    def turn():
        alarms.extend(new := sound_alarms(log, 20, 5, seconds))
        return wait_ms(new, 99)

    def busy_turn():
        events = FLOOD_RATE * seconds
        flood = Posting(log, PLAIN, CallGenerator(events), events)
        with Auditor(log, env.scaled(LISTED_IDS)) as auditor, flood:
            began, wait, ended = time.monotonic(), turn(), time.monotonic()
        assert flood.answered < flood.count, "intake ran out of events"
        listed = sum(max(min(last, ended) - max(first, began), 0) for first, last in auditor.spans)
        assert listed > 0.95 * (ended - began), "the listing did not overlap the alarms"
        rates.append(flood.answered / (ended - flood.began))
        listings.extend(last - first for first, last in auditor.spans)
        return wait

    quiet, loaded = take_turns(turn, busy_turn)
    check_stored(log, alarms)
    env.report.row("99th percentile, busy / quiet", loaded, "ms", quiet, under=100)
    env.report.note(f"100 alarms and {statistics.median(rates):,.0f} events a second; a list of "
                    f"{env.scaled(LISTED_IDS):,} ids took {statistics.median(listings):.1f} s")
