"""The table of figures."""
import os
import pathlib
import re
import subprocess

from helpers.processes import run_program

SETTINGS = """SELECT string_agg(name || '=' || current_setting(name), ' ' ORDER BY name)
    FROM pg_settings WHERE name IN ('fsync', 'synchronous_commit', 'full_page_writes', 'autovacuum',
        'data_checksums', 'shared_buffers', 'work_mem', 'max_wal_size', 'checkpoint_timeout',
        'min_wal_size', 'backend_flush_after', 'wal_compression', 'wal_sync_method')
    OR source = 'command line' AND category ~ '^(Resource|Write-Ahead|Query|Autovacuum)'"""
COLUMNS = "{:<46}{:>16}{:>16}{:>8}  {:<10}{}"


def amount(value, unit=""):
    if value is None:
        return ""
    decimals = 0 if value >= 100 or value == 0 else 1 if value >= 10 else 2
    return f"{value:,.{decimals}f} {unit}".strip()


def describe_machine(folder):
    model = re.search(r"model name\s*: (.*)", pathlib.Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    disk = subprocess.check_output(["df", "--output=fstype,source", folder], text=True).split()[-2:]
    return (f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else os.uname().machine}, "
            f"{memory / 2**30:.0f} GiB, {' on '.join(disk)}, Linux {os.uname().release}, "
            f"load {os.getloadavg()[0]:.1f}")


class Report:
    def __init__(self):
        self.missed = []

    def begin(self, env):
        print(run_program("--version").stdout.strip(), "on", describe_machine(env.folder))
        print("PostgreSQL", env.host.sql("SHOW server_version")[0][0], env.host.sql(SETTINGS)[0][0])
        if env.scale != 1:
            print(f"At {env.scale} of the full size; the targets are for the full size")
        print("\n" + COLUMNS.format("", "Figure", "Baseline", "Ratio", "Target", "").rstrip())

    def heading(self, text):
        print(f"\n{text}", flush=True)

    def note(self, text):
        print(f"    {text}", flush=True)

    def row(self, name, figure, unit, baseline=None, *, least=None, most=None, under=None):
        """`least` and `most` are targets for the ratio, and `under` for the figure itself."""
        ratio = None if baseline is None else figure / baseline
        target, is_met = ((f">= {least} x", ratio >= least) if least else
                          (f"<= {most} x", ratio <= most) if most else
                          (f"< {under:g} {unit}", figure < under) if under else ("", True))
        if not is_met:
            self.missed.append(name)
        print(COLUMNS.format(f"  {name}", amount(figure, unit), amount(baseline, unit),
                             amount(ratio), target, target and ("met" if is_met else "MISSED"))
              .rstrip(), flush=True)

    def end(self, seconds):
        """Returns the exit status."""
        print(f"\nIt took {seconds / 60:.1f} minutes.",
              f"Missed: {'; '.join(self.missed)}." if self.missed else "Every target is met.")
        return 1 if self.missed else 0
