"""Medians, percentiles, and the CPU time and memory of a process."""
import math
import os
import pathlib
import re
import statistics

TURNS = 3


def take_turns(*measurements):
    """Calls each in turn, several times over, and returns the median of each one's figures."""
    turns = [[measurement() for measurement in measurements] for _ in range(TURNS)]
    return [statistics.median(figures) for figures in zip(*turns)]


def percentile(values, rank):
    values = sorted(values)
    return values[math.ceil(rank / 100 * len(values)) - 1]


def cpu_seconds(process):
    ticks = pathlib.Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def shares(service, client):
    """CPU seconds so far. On an idle machine, what neither process has used is PostgreSQL's."""
    user, nice, system, idle, disk, *rest = (
        int(ticks) / os.sysconf("SC_CLK_TCK")
        for ticks in pathlib.Path("/proc/stat").read_text().split()[1:9])
    ours, theirs = cpu_seconds(service), cpu_seconds(client)
    return {"i3logger": ours, "PostgreSQL": user + nice + system + sum(rest) - ours - theirs,
            "wrk": theirs, "idle": idle + disk}


def memory_bytes(process, kind="VmRSS"):
    """Resident now, or with "VmHWM" at its peak. A process that has ended has 0."""
    found = re.search(rf"{kind}:\s*(\d+)", pathlib.Path(f"/proc/{process.pid}/status").read_text())
    return int(found[1]) * 1024 if found else 0
