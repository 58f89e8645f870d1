"""What becomes of memory, intake and `verify` as a log grows."""
import statistics
import time

import disk_usage
import query_latency
import shared_logs
from intake_rates import rate
from measurements import memory_bytes, take_turns
from traffic import MIXED, PLAIN
from wrk import post

SOAK_SECONDS = 600
SOAK_SLICES = 50
SOAK_BROWSES = 4  # after each slice


def soak(env):
    """Ten minutes of mixed calls and queries, which fill the large log."""
    log = shared_logs.opened(env, shared_logs.GROWTH)
    sizes, rates, wal, began = [], [], disk_usage.wal_position(log), time.monotonic()
    for number in range(1, SOAK_SLICES + 1):
        rates.append(post(log, MIXED, log.generator, log.events // SOAK_SLICES).rate)
        sizes.append(memory_bytes(log.process) / 1e6)
        for _ in range(SOAK_BROWSES):
            query_latency.browse(log)
        due = began + SOAK_SECONDS * env.scale * number / SOAK_SLICES
        time.sleep(max(due - time.monotonic(), 0))
    fifth = SOAK_SLICES // 5
    env.report.row("Memory, last fifth / second fifth", statistics.median(sizes[-fifth:]), "MB",
                   statistics.median(sizes[fifth:2 * fifth]), most=1.1)
    env.report.note(f"{log.events:,} events in {time.monotonic() - began:.0f} s, in bursts of "
                    f"{statistics.median(rates):,.0f} a second; MB after each fifth: "
                    + ", ".join(f"{size:.1f}" for size in sizes[fifth - 1::fifth]))
    log.settle()
    disk_usage.report(env, log, "mixed", disk_usage.wal_position(log) - wal)


def rates(env):
    """LogEvent on the large log, against the small one."""
    small, large = shared_logs.small(env), shared_logs.large(env)
    # The turns are short, so that the small log stays small.
    fast, slow = take_turns(rate(env, small, PLAIN, 0.4), rate(env, large, PLAIN, 0.4))
    env.report.row(f"Intake at {small.events:,} / at {large.events:,}", fast, "/s", slow, most=1.3)


def audit(env):
    """`i3logger verify` of all that the large log has come to hold, once."""
    log = shared_logs.large(env)
    speed, memory = log.verify()
    env.report.row(f"verify of {log.count():,} mixed records", speed, "/s")
    env.report.row("Peak memory of verify", memory / 1e6, "MB", under=64)
