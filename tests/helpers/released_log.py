"""A small log, and a bundle of it, that release 46d12a0 (format 1) wrote. See data/format-1."""
import contextlib
import gzip
import shutil

import psycopg2

from helpers.paths import TEST_DATA
from helpers.processes import run_sql, wait_until

FORMAT_1 = TEST_DATA / "format-1"


def nena(kind, name):
    return f"urn:nena:uid:{kind}id:{name}:bcf.example"


def emergency(kind, name):
    return f"urn:emergency:uid:{kind}id:{name}:bcf.example"


def restore(logger):
    """Gives a logger that has not started the release's database and data folder."""
    run_sql(logger.database, gzip.decompress((FORMAT_1 / "database.sql.gz").read_bytes()).decode())
    shutil.copytree(FORMAT_1 / "data", logger.data_dir)
    return logger


def pending(logger):
    return logger.get("/healthz").json()["reindexPending"]


def await_reindexed(logger):
    wait_until(lambda: pending(logger) == 0)


@contextlib.contextmanager
def reindexing_paused(logger):
    """Takes the turn of the node that derives old records again. Use it before the start."""
    with contextlib.closing(psycopg2.connect(logger.database)) as connection:
        connection.autocommit = True
        connection.cursor().execute("SELECT pg_advisory_lock(1765960807, 5)")
        yield
