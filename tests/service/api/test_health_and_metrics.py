"""/healthz and /metrics report the true state of the service."""
import contextlib
import datetime
import shutil
import time

import psycopg2

from helpers.cfats_operator import Operator, alarm
from helpers.health import metrics
from helpers.processes import wait_until
from helpers.soap_client import envelope, event
from helpers.users import add_users


def test_commits_refusals_and_the_disk(new_logger):
    logger = new_logger({"retention.days": 7})
    assert logger.get("/healthz").json()["lastCommit"] is None
    began = time.time()
    logger.log()
    assert logger.send(event(time="soon")).code == 460
    ended = time.time()
    assert logger.get("/nowhere").status == 404
    wait_until(lambda: metrics(logger).get("http_refusals_total 404") == 1)
    wait_until(lambda: metrics(logger)["retention_last_run_timestamp_seconds"])

    health, now = logger.get("/healthz").json(), metrics(logger)
    committed = datetime.datetime.fromisoformat(health["lastCommit"]).timestamp()
    assert began <= committed <= ended
    assert abs(now["last_commit_timestamp_seconds"] - committed) < 1e-3
    assert health["refusals"] == {"http": 1, "events": 1, "cfats": 0}
    assert len(health["problems"]) == now["problems"]
    assert (health["lastNumber"], health["oldestWaitingSeconds"]) == (2, 0)
    assert now.items() >= {"can_store": 1, "last_number": 2, "break_number": 0, "queue_bytes": 0,
                           "records_stored_total": 2, "events_refused_total": 1,
                           "http_refusals_total 503": 0, "retention_days": 7,
                           "retention_stopped": 0}.items()
    disk = shutil.disk_usage(logger.data_dir)
    assert health["disk"]["sizeBytes"] == now["disk_size_bytes"] == disk.total
    for free in [health["disk"]["freeBytes"], now["disk_free_bytes"]]:
        assert abs(free - disk.free) < 1 << 30


def test_links_and_the_spool_while_the_database_is_unavailable(new_logger, postgres):
    logger = new_logger()
    with Operator(logger) as operator, Operator(logger):
        operator.open().ping(2)
        wait_until(lambda: logger.get("/healthz").json()["cfats"]
                   == {"linksUp": 1, "connections": 2, "spoolBytes": 0,
                       "listeners": [f"127.0.0.1:{logger.cfats_ports[0]}"]})
        postgres.stop()
        began = time.time()
        operator.send(alarm(3))
        assert not operator.expect("Acknowledge").ok
        wait_until(lambda: metrics(logger)["cfats_refusals_total"] == 1)
        health, now = logger.get("/healthz").json(), metrics(logger)
        assert (health["status"], now["can_store"], now["cfats_links_up"]) == ("unavailable", 0, 1)
        assert health["cfats"]["spoolBytes"] == now["cfats_spool_bytes"] > 0
        assert 0 < health["oldestWaitingSeconds"] < now["oldest_waiting_seconds"]
        assert now["oldest_waiting_seconds"] < time.time() - began
        postgres.start()
    wait_until(lambda: metrics(logger).items() >= {
        "can_store": 1, "cfats_links_up": 0, "cfats_connections": 0, "cfats_spool_bytes": 0,
        "oldest_waiting_seconds": 0}.items())


def test_an_event_that_waits_for_its_commit(new_logger):
    logger = new_logger()
    with contextlib.closing(psycopg2.connect(logger.database)) as other_node, \
            contextlib.closing(logger.connect()) as sender:
        other_node.cursor().execute("SELECT lock_head()")
        began = time.time()
        sender.request("POST", "/Logging", envelope(event()))
        waited = wait_until(lambda: metrics(logger)["oldest_waiting_seconds"])
        assert waited < time.time() - began and metrics(logger)["queue_bytes"] > 0
        other_node.rollback()
        assert sender.getresponse().status == 200
    assert metrics(logger)["oldest_waiting_seconds"] == 0


def test_a_reader_gets_the_metrics_with_no_database(new_logger, postgres):
    logger = new_logger()
    sender, reader = add_users(logger, ("chfe", "log"), ("prometheus", "read"))
    postgres.stop()
    wait_until(lambda: reader.get("/api/feed?after=x").status == 503)
    wait_until(lambda: metrics(reader)["can_store"] == 0)
    assert (logger.get("/metrics").status, sender.get("/metrics").status) == (401, 403)
