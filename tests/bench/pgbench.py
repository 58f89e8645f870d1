"""The baseline: pgbench inserts one row like an event in each prepared transaction."""
import re
import statistics
import subprocess

from helpers.processes import Postgres
from traffic import CALL, INCIDENT, PLAIN, CallGenerator

TABLE = """CREATE TABLE IF NOT EXISTS bare (id bigserial PRIMARY KEY, call text, incident text,
                                            time timestamptz, body text);
           CREATE INDEX IF NOT EXISTS bare_call ON bare (call);
           CREATE INDEX IF NOT EXISTS bare_incident ON bare (incident);
           CREATE INDEX IF NOT EXISTS bare_time ON bare (time)"""
SCRIPT = """\\set count :count + 1
\\set id case when :count % 10 = 1 then random(1, 1000000000000) else :id end
INSERT INTO bare (call, incident, time, body)
VALUES (:call || md5(:id) || :domain, :incident || md5(:id) || :domain, now(), :body);
"""


def run(log, clients, rows, *options):
    body = PLAIN.templates[0]
    for field, value in CallGenerator(10).call(0)._asdict().items():
        body = body.replace(f"@{field}@", value)
    call, _, domain = CALL.split("@")
    log.sql(TABLE)
    (log.folder / "insert.sql").write_text(SCRIPT)
    return subprocess.check_output(
        [Postgres.programs / "pgbench", "-n", "-Mprepared", "-finsert.sql", f"-c{clients}",
         f"-t{rows // clients}", "-Dcount=0", "-Did=0", f"-Dcall={call}", f"-Ddomain={domain}",
         f"-Dincident={INCIDENT.split('@')[0]}", f"-Dbody={body}", *options, log.database],
        cwd=log.folder, text=True)


def rate(log, clients, rows):
    return float(re.search(r"tps = ([\d.]+)", run(log, clients, rows))[1])


def latency(log, rows):
    """The median of a lone client, in ms."""
    run(log, 1, rows, "--log")
    [path] = log.folder.glob("pgbench_log.*")
    lines = path.read_text().splitlines()
    path.unlink()
    return statistics.median(int(line.split()[2]) for line in lines) / 1000
