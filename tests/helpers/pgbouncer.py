"""PgBouncer in front of a test's PostgreSQL."""
import contextlib
import shutil
import subprocess
import tempfile

import psycopg2

from helpers.processes import run_sql, wait_until
from helpers.unpacked_programs import find_program


@contextlib.contextmanager
def pooled(postgres, database, **settings):
    """Yields the connection string of `database` by way of a pooler with these settings."""
    with tempfile.TemporaryDirectory(prefix="i3logger-test-") as folder:
        if postgres.account:
            shutil.chown(folder, **postgres.account)
        settings = {"unix_socket_dir": folder, "listen_port": 6432, "auth_type": "any", **settings}
        with open(f"{folder}/pgbouncer.ini", "w") as file:
            file.write(f"[databases]\n* = host={postgres.folder} user=postgres\n[pgbouncer]\n")
            file.writelines(f"{name} = {value}\n" for name, value in settings.items())
        # Its account may be unable to reach the source tree.
        program = shutil.copy(find_program("pgbouncer"), folder)
        conninfo = f"{database} host={folder} port=6432"

        def is_up():
            with contextlib.suppress(psycopg2.OperationalError):
                return run_sql(conninfo, "SELECT 1")

        with subprocess.Popen([program, "-q", file.name], cwd="/", **postgres.account) as process:
            try:
                wait_until(is_up)
                yield conninfo
            finally:
                process.kill()
