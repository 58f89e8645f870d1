"""A log of release 46d12a0 under this program, and the versions of the reader."""
import contextlib
import re
from concurrent.futures import ThreadPoolExecutor

import psycopg2
import pytest

from helpers import evidence_bundles
from helpers.background_load import Load
from helpers.expiry import expire
from helpers.paths import REPO
from helpers.processes import wait_until
from helpers.released_log import (FORMAT_1, await_reindexed, emergency, nena, pending,
                                  reindexing_paused, restore)
from helpers.rest_client import ABSENT, Rest, point
from helpers.sample_log import Sample, log_many
from helpers.tampering import erase, replace_text, tamper


@pytest.fixture
def old(new_logger):
    return restore(new_logger(start=False))


def not_compared(logger):
    found = re.search(r"Not compared: the search data of (\d+)", logger.run("verify").stdout)
    return int(found[1]) if found else 0


def events_of(logger, incident):
    return logger.list("ListLogEventsByIncidentId", incident=incident)


def check_what_holds_throughout(logger):
    for spelling in nena, emergency:
        assert logger.list("ListCallsbyIncidentId", incident=spelling("incident", "noevents01")) \
            == [emergency("call", "merged0001")]
        assert len(events_of(logger, spelling("incident", "merged0001"))) == 3
        page = logger.conversation(spelling("call", "sample0001"))
        assert "true words" in page and "the same call, over REST" in page
        assert logger.get("/api/reads?callId=" + spelling("call", "merged0001")).json()["logIds"]
        for operation, terms in [
                ("ListLogEventsByCallId", {"call": spelling("call", "expired001")}),
                ("ListLogEventsByIncidentId", {"incident": spelling("incident", "expired001")})]:
            assert "expired" in logger.ask(operation, **terms).cause
    assert logger.list("ListCallsbyIncidentId", incident=nena("incident", "future0002")) \
        == [nena("call", "future0002")]
    assert b"newrules01" in logger.get("/api/search?q=12+Marlinspike+Avenue").body


def test_verify_passes_before_during_and_after_the_upgrade(old):
    assert not_compared(old) == 39
    assert "a case" in old.run("hold", "list").stdout
    with reindexing_paused(old):
        old.start()
        assert pending(old) == 41
        assert b"i3logger_reindex_pending 41" in old.get("/metrics").body
        check_what_holds_throughout(old)
        assert len(events_of(old, nena("incident", "newrules01"))) == 2
        assert not_compared(old) == 39
    await_reindexed(old)
    check_what_holds_throughout(old)
    assert old.list("ListIncidentsByLocation", area=point(41.5, -71.5)) \
        == [emergency("incident", "newrules01")]
    assert not_compared(old) == 0
    assert "Verified 1 recording" in old.run("verify").stdout


def test_a_database_of_a_later_release_verifies_before_it_is_migrated(old):
    for number in range(11, 16):
        [path] = (REPO / "sql").glob(f"{number:03}-*.sql")
        old.sql(f"{path.read_text()}; INSERT INTO migration VALUES ({number})")
    assert not_compared(old) == 39
    assert "a case" in old.run("hold", "list").stdout
    assert "older than this program" in old.run("reindex", status=1).stderr


def test_an_old_bundle_still_verifies():
    keys = (FORMAT_1 / "data" / "signing-key.pem").read_bytes()
    verdict = evidence_bundles.verify((FORMAT_1 / "bundle.zip").read_bytes(), keys)
    assert "proofs of 10 records" in verdict and "Verified 1 recording" in verdict


def test_a_new_expiry_uses_the_new_rules_at_once(old):
    old.run("verify")
    with reindexing_paused(old):
        old.start()
        old.run("hold", "place", "--call", nena("call", "newrules01"), "--reason", "a case")
        assert expire(old) > 0
        assert "kept by a hold" in old.conversation(nena("call", "latehold01"))
        old.run("verify")
    await_reindexed(old)
    assert len(old.list("ListLogEventsByCallId", call=nena("call", "newrules01"))) == 3
    old.run("verify")


def test_an_old_expiry_is_still_judged_by_its_own_rules(old):
    """The rows claim that the hold had the spelling whose record that expiry removed."""
    with reindexing_paused(old):
        old.start()
        tamper(old, "UPDATE control SET spelled_target = NULL")
        assert "removed what the legal hold" in old.run("verify", status=1).stdout


@pytest.mark.parametrize("is_migrated", [False, True])
def test_the_evidence_of_stale_records_is_checked(old, is_migrated):
    with reindexing_paused(old):
        if is_migrated:
            old.start()
        [(seq,)] = old.sql("SELECT seq FROM content WHERE position('true words' IN bytes) > 0")
        replace_text(old, seq, "true words", "false words")
        tamper(old, "DELETE FROM recording")
        faults = old.run("verify", status=1).stdout
    assert "content is not what was sealed" in faults and "row in recording is missing" in faults


@pytest.mark.parametrize("version", ["1", "999", "2 another-library"])
def test_rows_that_are_marked_as_old_are_rebuilt(new_logger, version):
    logger = new_logger()
    sample = Sample().log(logger)
    answers = sample.answers(logger)
    tamper(logger, "UPDATE reader_range SET version = %s;"
                   "DELETE FROM location; UPDATE event SET call_key = NULL WHERE seq = 2",
           [version])
    wait_until(lambda: logger.sql("SELECT count(*) FROM location") == [(2,)])
    assert sample.answers(logger) == answers
    wait_until(lambda: not_compared(logger) == 0)


def test_it_goes_newest_first_resumes_and_lets_intake_go_on(new_logger):
    logger = new_logger()
    log_many(logger, 2100)
    logger.stop()
    tamper(logger, "UPDATE reader_range SET version = '1';"
                   "UPDATE event SET type = 'misread';"
                   "ALTER TABLE event ADD CONSTRAINT stop CHECK (seq > 1000) NOT VALID")
    logger.start()
    wait_until(lambda: pending(logger) == 1023)
    assert logger.sql("SELECT max(seq) FROM event WHERE type = 'misread'") == [(1023,)]
    wait_until(lambda: "cannot be derived again" in logger.stderr())
    assert not_compared(logger) == 1023
    logger.kill()
    logger.sql("ALTER TABLE event DROP CONSTRAINT stop")
    with Load(logger.start(), clients=2) as load:
        load.await_stored()
        await_reindexed(logger)
    assert not load.refusals and not_compared(logger) == 0
    assert logger.sql("SELECT count(*) <= 2 FROM reader_range") == [(True,)]


@pytest.mark.parametrize("is_first_event, begin, end", [
    (True, "SELECT lock_exchanges()", "SELECT mark_derived(1, max(seq), 'any') FROM leaf"),
    (False, "CREATE TEMPORARY TABLE copy AS SELECT * FROM event; DELETE FROM event",
     "INSERT INTO event SELECT * FROM copy")])
def test_a_page_and_a_new_query_do_not_deadlock(old, is_first_event, begin, end):
    """The statements are those of a page, which the query arrives in the middle of."""
    with reindexing_paused(old), ThreadPoolExecutor() as threads, \
            contextlib.closing(psycopg2.connect(old.database)) as page:
        rest = Rest(old.start())
        if not is_first_event:
            rest.log("LocationResponse", responseId="urn:x:1", callId=ABSENT)
        page.cursor().execute("SET lock_timeout = '200ms';" + begin)
        query = threads.submit(rest.log, "LocationQuery", queryId="urn:x:1")
        wait_until(lambda: old.sql("SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock'"
                                   " AND datname = current_database()"))
        page.cursor().execute(end)
        page.commit()
        query.result()


@pytest.mark.parametrize("name, encode", [
    ("é", str.encode), ("a/b", lambda text: text.replace("/", "\\/").encode()),
    ("wide", lambda text: text.encode("utf-16")), ("wide", lambda text: text.encode("utf-16-be"))])
def test_the_migration_finds_a_merged_id_however_it_is_encoded(old, name, encode):
    """The incident has no event, so only the bytes of the merge name it."""
    other = emergency("incident", name)
    key = "encode(substr(sha256(%s), 1, 16), 'hex')::uuid"
    [(seq,)] = old.sql("SELECT min(seq) FROM merge")
    tamper(old, f"UPDATE content SET bytes = %s WHERE seq = {seq};"
                f"UPDATE merge SET other_key = {key} WHERE seq = {seq}",
           [encode(f'"{other}"'), other.encode()])
    with reindexing_paused(old):
        assert old.start().sql(f"SELECT other_key = {key} FROM merge WHERE seq = {seq}",
                               [nena("incident", name).encode()]) == [(True,), (True,)]


def test_a_damaged_record_does_not_stop_it(old):
    erase(old, "seq = 20", ["content"])
    await_reindexed(old.start())
    assert "record 20" in old.stderr()
    assert "record 20" in old.run("verify", status=1).stdout


def test_the_command_finishes_the_work_too(old):
    with reindexing_paused(old):
        old.start().run("reindex")
        assert not_compared(old) == 0
