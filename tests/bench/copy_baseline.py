"""The database's own limit: binary COPY on one connection, with the indexes in place."""
import io
import time

import disk_usage
import pgbench
from intake_rates import TURN_EVENTS, rate
from measurements import take_turns
from traffic import PLAIN


def copier(log, tables, count):
    """Returns a function that copies the tables' rows into empty twins, and returns the rate."""
    dumps = {table: io.BytesIO() for table in tables}
    with log.cursor() as cursor:
        for table, dump in dumps.items():
            cursor.copy_expert(f"COPY {table} TO STDOUT (FORMAT binary)", dump)

    def load():
        with log.cursor() as cursor:
            for table in tables:
                cursor.execute(f"CREATE TABLE twin_{table} (LIKE {table} INCLUDING ALL)")
            began = time.monotonic()
            cursor.execute("BEGIN")
            for table, dump in dumps.items():
                dump.seek(0)
                cursor.copy_expert(f"COPY twin_{table} FROM STDIN (FORMAT binary)", dump, 1 << 18)
            cursor.execute("COMMIT")
            seconds = time.monotonic() - began
            cursor.execute("DROP TABLE " + ", ".join(f"twin_{table}" for table in tables))
        return count / seconds
    return load


def copy(env):
    """Disk bytes for each plain event, and LogEvent against binary COPY."""
    with env.log() as log:
        intake, wal = rate(env, log, PLAIN), disk_usage.wal_position(log)
        intake()
        disk_usage.report(env, log, "plain", disk_usage.wal_position(log) - wal)
        own = copier(log, disk_usage.tables(log), log.count())
        pgbench.rate(log, 64, env.scaled(TURN_EVENTS))
        bare = copier(log, ["bare"], log.sql("SELECT count(*) FROM bare")[0][0])
        ours, own, bare = take_turns(intake, own, bare)
    env.report.row("SOAP / COPY of our own tables' rows", ours, "/s", own)
    env.report.row("SOAP / COPY into pgbench's table", ours, "/s", bare)
