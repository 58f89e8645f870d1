"""The table of calls: order of arrival, crashes, upgrades, verify, reindex and expiry."""
import contextlib
import random
import shutil

import psycopg2
import pytest

from helpers.background_load import Load
from helpers.call_list import Call, at, call_ids, calls, civic, get_calls, invite, ok, page
from helpers.expiry import days_ago, expire
from helpers.processes import Logger, wait_until
from helpers.released_log import await_reindexed, reindexing_paused, restore
from helpers.soap_client import element, new_incident
from helpers.tampering import tamper

AGENCIES = ["esrp.example", "psap.example", "fire.example"]


def random_event(chance, incidents):
    """Returns the arguments of Call.log. There are few instants, so that many events share one."""
    sequence = f"{chance.randrange(12)} {chance.choice(['INVITE'] * 4 + ['BYE'])}"
    sender = f"<sip:+1555010000{chance.randrange(4)}@osp.example>;tag=a"
    state = chance.choice(["callAlerting"] * 6 + ["callAnswered", "callEnd"])
    kind, more = chance.choice([
        *[(kind, {}) for kind in ("StartCall", "StartCall", "EndCall", "TransferCall", "Route",
                                  "StartRecCall", "StartRecMedia", "EndRecMedia", "EndRecCall")],
        ("CallStateChange", {"body": element("lgt:State", state)}),
        ("CallSignalingMessage", {"text": invite(sender=sender)}),
        *[("CallSignalingMessage", {"text": invite(sequence=sequence, to="<sip:a@b>;tag=b")})] * 3,
        *[("CallSignalingMessage", {"text": ok(sequence=sequence),
                                    "direction": chance.choice(["incoming", "outgoing"])})] * 3,
        ("LocationResponse", {"text": civic(chance.randrange(9), "Elm")}),
        ("SIPMessage", {"text": "Help"})])
    return {"seconds": chance.randrange(8), "kind": kind, "agency": chance.choice(AGENCIES),
            "agent": chance.choice([None, "ann", "bob"]), "incident": chance.choice(incidents),
            **more}


def test_any_order_of_arrival_at_any_node_gives_the_same_row(new_logger):
    first = new_logger()
    second = new_logger(database=first.database, start=False)
    second.take_key_of(first)
    nodes = [first, second.start()]
    for seed in range(10):
        chance = random.Random(seed)
        incidents = [None, new_incident(), new_incident()]
        events = [random_event(chance, incidents) for _ in range(chance.choice([4, 12, 50]))]
        rows = []
        for _ in range(3):
            call = Call(first)
            for event in chance.sample(events, len(events)):
                call.logger = chance.choice(nodes)
                call.log(**event)
                if chance.random() < 0.2:
                    page(chance.choice(nodes), limit=1)
            rows.append({**call.row(), "callId": None})
        assert rows[0] == rows[1] == rows[2], f"seed {seed}"
    first.run("verify")


def ask_location(call, asked, query_id):
    call.log(asked, "LocationQuery", element("lgt:QueryId", query_id))


def respond(logger, seconds, query_id, street):
    logger.log("LocationResponse", element("lgt:ResponseId", query_id), text=civic(4, street),
               time=at(seconds))


def test_a_response_that_names_no_call_follows_its_query(new_logger):
    logger = new_logger()
    first, second = Call(logger).start(), Call(logger).start()
    respond(logger, 10, "7", "Elm")
    assert first.row("address") == (None,)
    ask_location(first, 1, "7")
    assert "Elm" in first.row("address")[0]
    ask_location(second, 9, "7")
    assert first.row("address") == (None,) and "Elm" in second.row("address")[0]
    logger.run("verify")


def test_a_new_event_does_not_read_the_rest_of_its_call(new_logger):
    logger = new_logger()
    call = Call(logger).start()
    for second in range(1, 40):
        call.locate(second, second, "Elm")
    call.row()
    # Were this event read again, the call would seem to have been transferred.
    tamper(logger, "UPDATE event SET type = 'TransferCall' WHERE time = %s", [at(20)])
    assert call.end(50).row("transferred", "durationSeconds") == (False, 50)
    assert logger.sql("SELECT cardinality(basis) FROM call_summary")[0][0] <= 4


def test_the_table_follows_the_log_by_itself_and_through_crashes(new_logger, postgres):
    logger = new_logger()
    with Load(logger) as load:
        load.await_stored()
        wait_until(lambda: logger.sql("SELECT count(*) FROM call_summary")[0][0])
        postgres.kill()
        logger.kill()
    postgres.start()
    logger.run("verify")
    logger.start()
    call = Call(logger).start()
    assert set(call_ids(logger)) == {call.id, load.call}
    logger.run("verify")


def test_an_upgraded_log_says_that_it_is_behind_until_it_has_its_calls(new_logger):
    logger = restore(new_logger(start=False))
    with reindexing_paused(logger):
        logger.start()
        new = Call(logger).start()
        answer = page(logger)
        assert [call["callId"] for call in answer["calls"]] == [new.id]
        assert answer["pendingRecords"] > 0
        assert b"This list is not complete" in get_calls(logger, ".csv").body
        logger.run("verify")
    await_reindexed(logger)
    assert page(logger, "/live", since=answer["live"])["reload"]
    found = calls(logger)
    assert {"alarm", "voice"} <= {call["medium"] for call in found}
    logger.run("verify")
    tamper(logger, "DELETE FROM call_summary")
    logger.run("reindex")
    assert calls(logger) == found


@pytest.fixture(scope="module")
def original(shared_postgres, tmp_path_factory):
    """A stopped service with two calls."""
    logger = Logger(tmp_path_factory.mktemp("original"), shared_postgres.new_database()).start()
    try:
        Call(logger, new_incident()).start().answer(30).end(60)
        Call(logger).start(5).end(9)
        logger.calls = calls(logger)
    finally:
        logger.stop()
    return logger


@pytest.fixture
def log(original, new_logger, postgres):
    """A copy of it, to damage."""
    [[name]] = original.sql("SELECT current_database()")
    logger = new_logger(database=postgres.new_database(name), start=False)
    shutil.copytree(original.data_dir, logger.data_dir)
    return logger


@pytest.mark.parametrize("statement, fault", [
    ("UPDATE call_summary SET answer_us = 1 WHERE answer_us > 0",
     "its row in call_summary is not what its records give, in answer_us"),
    ("UPDATE call_summary SET agencies = '{}', basis = basis[1:1]", "in agencies, basis"),
    ("DELETE FROM call_summary WHERE outcome = 'abandoned'", "its row in call_summary is missing"),
    ("UPDATE call_summary SET call_key = '00000000000000000000000000000000' WHERE answer_us > 0",
     "call_summary has a row for it that no record gives"),
    ("UPDATE call_progress SET last_seq = 1000000", "would hide new calls"),
    ("UPDATE call_progress SET last_seq = 1; UPDATE call_summary SET agent = 'eve'", "agent"),
    ("DELETE FROM call_progress", "call_summary has a row for it that no record gives"),
    ("UPDATE call_fact SET agent = 'eve'", "its row in call_fact is not what its content gives")])
def test_verify_finds_a_false_row_and_reindex_corrects_it(original, log, statement, fault):
    tamper(log, statement)
    assert fault in log.run("verify", status=1).stdout
    log.run("reindex")
    log.run("verify")
    assert calls(log.start()) == original.calls


@pytest.mark.parametrize("statement", [
    "UPDATE call_progress SET last_seq = 0; DELETE FROM call_summary",
    "UPDATE reader_range SET version = 'old'; UPDATE call_summary SET agent = 'eve', basis = '{}'"])
def test_what_verify_passes_over_is_rebuilt(original, log, statement):
    tamper(log, statement)
    log.run("verify")
    await_reindexed(log.start())
    assert calls(log) == original.calls


def test_a_list_does_not_wait_long_for_whoever_is_changing_the_table(new_logger):
    logger = new_logger()
    with contextlib.closing(psycopg2.connect(logger.database)) as connection:
        connection.cursor().execute("SELECT lock_calls()")
        call = Call(logger).start()
        answer = page(logger)
        assert answer["calls"] == [] and answer["pendingRecords"] > 0
    assert call_ids(logger) == [call.id]


def test_expiry_leaves_nothing_of_the_expired_records(new_logger):
    logger = new_logger(start=False)
    with days_ago(logger, 30):
        gone = Call(logger, new_incident()).start().signal(0, invite()).locate(1, 4, "Mill")
        partly = Call(logger).start().signal(0, invite()).answer(3)
        ask_location(partly, 4, "7")
        respond(logger, 9, "7", "Mill")
        held = Call(logger).start().locate(1, 9, "Quarry")
        logger.run("hold", "place", "--call", held.id, "--reason", "a case")
        assert set(call_ids(logger, q="mill 0100123")) == {gone.id, partly.id}
    partly.logger = logger.start()
    partly.locate(2, 5, "Elm").end(20).row()
    assert expire(logger) > 0
    stored = str(logger.sql("SELECT call_summary::text FROM call_summary"
                            " UNION ALL SELECT call_fact::text FROM call_fact")).lower()
    assert not [text for text in ("mill", "0100123", "ann@", gone.id) if text in stored]
    assert set(call_ids(logger)) == {partly.id, held.id}
    assert partly.row("start", "caller", "agent") == (at(2), None, None)
    assert "Elm" in partly.row("address")[0]
    logger.run("verify")


def test_csv_is_not_cut_at_a_page(log):
    tamper(log, "INSERT INTO call_summary SELECT copy.* FROM call_summary AS one,"
                " generate_series(1, 1100) AS number, json_populate_record(one,"
                " json_build_object('call_key', md5(call_id || number))) AS copy")
    assert get_calls(log.start(), ".csv", sort="agent").body.count(b"\r\n") == 1 + 2 + 2200
