"""i3logger reindex."""
import threading

import psycopg2

from helpers.background_load import Load
from helpers.processes import wait_until
from helpers.sample_log import Sample, log_many, raise_alarm
from helpers.tampering import DERIVED, erase, replace_text, tamper


def derived_rows(logger):
    return [logger.sql(f"SELECT each::text FROM {table} AS each ORDER BY 1") for table in DERIVED]


def test_every_query_answers_as_before(new_logger):
    logger = new_logger({"service.timezone": "Asia/Tokyo"})
    sample = Sample().log(logger)
    logger.log(call=sample.call, time="2026-03-01T10:15:02")
    raise_alarm(logger)
    logger.run("hold", "place", "--call", sample.call, "--reason", "a case")
    answers = sample.answers(logger)
    logger.stop()
    rows = derived_rows(logger)
    logger.sql(f"TRUNCATE {', '.join(DERIVED)}")
    logger.sql("INSERT INTO added_agency VALUES (-5, 1, 'a'), (1, 1, 'b'), (5000, 1, 'c')")
    [(count,)] = logger.sql("SELECT count(*) FROM leaf")
    assert logger.run("reindex").stdout == f"Reindexed {count} records.\n"
    assert derived_rows(logger) == rows
    assert sample.answers(logger.start()) == answers
    logger.run("verify")


def test_a_damaged_record_is_not_indexed_and_not_forgotten(new_logger):
    logger = new_logger()
    sample = Sample().log(logger)
    replace_text(logger, 2, sample.call, "urn:nena:uid:callid:another:bcf.example")
    erase(logger, "seq = 3", ["content"])
    tamper(logger, "UPDATE event SET call_key = NULL WHERE seq = 4")
    result = logger.run("reindex", status=1)
    assert [line.split()[5] for line in result.stdout.splitlines()] == ["2", "3"]
    assert logger.list("ListLogEventsByCallId", call=sample.call) == [
        log_id for number, log_id in enumerate(sample.log_ids, 1) if number != 7]


def test_intake_and_queries_go_on_while_it_is_in_the_middle_of_a_page(new_logger):
    logger = new_logger()
    sample = Sample().log(logger)
    log_many(logger, 1100)
    answers = sample.answers(logger)
    # This holds it up after it has replaced the page's rows in `event`.
    tamper(logger, "UPDATE event SET has_adopted_id = true WHERE seq = 1;"
                   "INSERT INTO location SELECT * FROM location")
    blocker = psycopg2.connect(logger.database)
    blocker.cursor().execute("SELECT FROM location FOR UPDATE")
    results = []
    reindexing = threading.Thread(target=lambda: results.append(logger.run("reindex")))
    with Load(logger, clients=2) as load:
        reindexing.start()
        try:
            wait_until(lambda: logger.sql("SELECT 1 FROM pg_stat_activity WHERE datname ="
                                          " current_database() AND wait_event = 'transactionid'"))
            load.await_stored()
            assert sample.answers(logger) == answers
        finally:
            blocker.close()
            reindexing.join()
    assert results and not load.refusals
    load.check(logger)
    assert sample.answers(logger) == answers
    logger.run("verify")
