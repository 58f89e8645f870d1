"""Alarms and another sender's events, while one sender posts more than can be stored."""
import concurrent.futures
import contextlib
import pathlib
import random
import signal
import subprocess
import threading

from cfats_latency import wait_ms
from cfats_load import check_stored, send_alarms
from helpers.processes import wait_until
from helpers.soap_client import envelope, event, new_call
from measurements import memory_bytes

FLOOD_SECONDS = 20
START_SECONDS = 120
NEW_WORDS = 2000  # more than are indexed
FLOODS = [("60 KB on 300 connections", 60_000, 300), ("1.5 MB on 32", 1_500_000, 32),
          ("40 MB on 2", 40_000_000, 2)]


def distinct_words(length):
    """An event of about that length, for flood.lua."""
    chance = random.Random(1)
    text = " ".join(f"w{number}x~~~~~" for number in range(NEW_WORDS))
    text += " " + chance.randbytes((length - len(text)) * 4 // 9).hex(" ", 4)
    return envelope(event("Message", text=text, call=new_call()))


def stored_so_far(log):
    return log.sql("SELECT count(*) FROM content WHERE octet_length(bytes) > 50000")[0][0]


@contextlib.contextmanager
def flooding(log, length, connections):
    """Yields a dictionary, which afterwards has how many events were stored and refused."""
    (log.folder / "flood").write_text(distinct_words(length))
    counts = {}
    with subprocess.Popen(["wrk", "-t1", f"-c{connections}", "-d2h", "--timeout=60", "-s",
                           pathlib.Path(__file__).resolve().with_name("flood.lua"),
                           log.url + "/Logging", "--", log.folder / "flood"],
                          stdout=subprocess.PIPE) as wrk:
        try:
            wait_until(lambda: stored_so_far(log), START_SECONDS)
            before = stored_so_far(log)
            yield counts
            assert stored_so_far(log) > before, "none of the flood was stored beside the alarms"
        finally:
            wrk.send_signal(signal.SIGINT)
            said = wrk.communicate()[0]
    answered, refused = map(int, said.rpartition(b"result")[2].split())
    counts.update(stored=answered - refused, refused=refused)


def send_small_events(log, is_over):
    """From the flooder's own address. Returns the status of each."""
    statuses = []
    while not is_over.wait(0.05):
        statuses.append(log.send(event(call=new_call())).status)
    return statuses


def one_flood(env, name, length, connections):
    settings, is_over = {"limits.event_bytes": "64 MiB"}, threading.Event()
    with env.log(settings, counts_for_memory=False) as log:
        with flooding(log, length, connections) as flood, \
                concurrent.futures.ThreadPoolExecutor(1) as other_sender:
            statuses = other_sender.submit(send_small_events, log, is_over)
            try:
                alarms = send_alarms(log, 10, 2, env.scaled(FLOOD_SECONDS, 5))
            finally:
                is_over.set()
        check_stored(log, accepted := [alarm for alarm in alarms if alarm.is_ok])
        memory = memory_bytes(log.process, "VmHWM")
    statuses = statuses.result()
    env.report.row(f"{name}: alarms refused", len(alarms) - len(accepted), "", under=1)
    env.report.row(f"{name}: others refused", len(statuses) - statuses.count(200), "", under=1)
    env.report.row(f"{name}: 99th percentile",
                   wait_ms([alarm for alarm in alarms if alarm.wait], 99), "ms", under=250)
    env.report.note(f"{len(alarms)} alarms and {len(statuses)} small events; of the flood, "
                    f"{flood['stored']:,} stored and {flood['refused']:,} refused; "
                    f"peak memory {memory / 1e6:.0f} MB")


def floods(env):
    """Acknowledge and another sender's small events, under three floods of distinct words."""
    for flood in FLOODS:
        one_flood(env, *flood)
