"""The n-gram index of parts of ids and rare words. It must not change what a search finds."""
import contextlib
import datetime
import random
import string

import psycopg2
import pytest

from helpers.expiry import days_ago, expire
from helpers.processes import wait_until
from helpers.sample_log import log_many
from helpers.search_client import search
from helpers.soap_client import envelope, event
from helpers.tampering import tamper

SMALLEST = 1024
ODD = "Sip-Ünï:Call.77/x@GATEWAY.example"


def segments(logger):
    return logger.sql("SELECT first_seq, last_seq FROM sieve WHERE piece = 0 ORDER BY 1")


def await_segments(logger, count):
    wanted = [(first, first + SMALLEST - 1) for first in range(0, count * SMALLEST, SMALLEST)]
    wait_until(lambda: segments(logger) == wanted, 90)


def log_calls(logger, count, chance):
    """Logs `count` calls with a text each, on random days. Returns the search terms of each."""
    calls = []
    with contextlib.closing(logger.connect()) as connection:
        for number in range(count):
            call, incident = (f"urn:nena:uid:{kind}:{chance.randbytes(16).hex()}:bcf.example"
                              for kind in ("callid", "incidentid"))
            call = ODD if number == 300 else call
            name = "".join(chance.choices(string.ascii_lowercase, k=9))
            phone = str(chance.randrange(2 * 10**9, 10**10))
            time = datetime.datetime(1969, 12, 1) + datetime.timedelta(days=chance.random() * 90)
            text = f"smoke, says {name} on {phone}, flat {number} {chr(0x4e00 + number)}"
            connection.request("POST", "/Logging", envelope(event(
                "SIPMessage", text=text, call=call, incident=incident,
                time=f"{time.isoformat()}Z")).encode())
            log_id = connection.getresponse().read().split(b":logid:")[1][:32].decode()
            calls.append({"call": call, "incident": incident, "name": name, "phone": phone,
                          "log_id": log_id, "number": number, "time": f"{time.isoformat()}Z"})
    return calls


def found(logger, query, **terms):
    return [result["id"] for result in search(logger, q=query, **terms)]


@pytest.fixture(scope="module")
def log(module_logger):
    """Two segments, and some records after them."""
    logger = module_logger()
    logger.calls = log_calls(logger, 2 * SMALLEST + 20, random.Random(1))
    await_segments(logger, 2)
    return logger


def queries(call, chance):
    def part(text, least):
        length = chance.randint(least, 12)
        return text[(start := chance.randint(0, len(text) - length)):start + length]

    phone = call["phone"]
    return [part(call["call"].split(":")[4], 4).upper(), call["incident"][-18:-6],
            part(call["log_id"][12:], 8), call["log_id"][-8:] + ":logger.psap",
            call["name"], call["name"][:5] + " smoke", f"flat {call['number']}",
            chr(0x4e00 + call["number"]), phone, f"+1 ({phone[:3]}) {phone[3:6]}-{phone[6:]}",
            f"says {phone[2:8]} {call['name']}"]


def test_whatever_its_place_in_a_segment_a_record_is_found(log):
    chance = random.Random(2)
    for seq in (1, 127, 128, 1023, 1024, 2047, 2048):
        call = log.calls[seq - 1]
        for query in queries(call, chance):
            assert call["incident"] in found(log, query), (seq, query)
    for query in ("ï:call", "P-Ünï:C", "7/X@gateway"):
        assert found(log, query) == [log.calls[300]["incident"]]


@pytest.mark.parametrize("size", [16 * SMALLEST, 256 * SMALLEST])
def test_larger_segments_replace_smaller_ones_and_find_the_same(log, size):
    """A leaf far ahead makes the log look long enough."""
    log.sql("INSERT INTO leaf SELECT %s, gen_random_uuid(), logger, arrived, context, content_hash,"
            " hashes FROM leaf WHERE seq = 1", [size])
    log.log()
    wait_until(lambda: segments(log) == [(0, size - 1)], 90)
    for call in (log.calls[100], log.calls[2000]):
        for query in queries(call, random.Random(size)):
            assert call["incident"] in found(log, query), query
    tamper(log, f"DELETE FROM leaf WHERE seq = {size}")
    log.run("reindex")


def test_periods_and_pages_apply_to_what_the_index_finds(log):
    call = log.calls[500]
    for query in (call["name"], call["call"][25:40], call["log_id"][-12:]):
        assert found(log, query, start=call["time"]) == [call["incident"]]
        assert found(log, query, end=call["time"]) == [call["incident"]]
        assert found(log, query, start=call["time"].replace("Z", "-00:01")) == []
    # The log ids of one moment start alike.
    part = call["log_id"][1:11]
    alike = sorted((one for one in log.calls if part in one["log_id"]), key=lambda one: one["time"])
    assert found(log, part, limit=7) == [one["incident"] for one in reversed(alike)]


def test_a_segment_that_hides_records_fails_verify_and_is_repaired_by_reindex(log):
    call = log.calls[1500]
    asked = (call["name"], call["call"][25:40], call["log_id"][-12:])
    log.sql("UPDATE sieve SET bits = decode(repeat('00', 1024), 'hex') WHERE first_seq = 1024")
    assert [found(log, query) for query in asked] == [[]] * 3
    assert "records 1024 to 2047: their rows in sieve" in log.run("verify", status=1).stdout
    log.run("reindex")
    assert len(segments(log)) >= 2
    assert [found(log, query) for query in asked] == [[call["incident"]]] * 3
    log.run("verify")


@pytest.mark.parametrize("change", [
    "DELETE FROM sieve WHERE first_seq = 1024 AND piece > 0",
    "UPDATE sieve SET bits = '' WHERE first_seq = 1024",
    "UPDATE sieve SET last_seq = 9223372036854775807 WHERE first_seq = 1024",
    "INSERT INTO sieve SELECT 8192, 9215, piece, decode(repeat('00', 1024), 'hex')"
    " FROM generate_series(0, 31) AS piece",
])
def test_a_malformed_segment_fails_verify_and_hides_nothing(log, change):
    call = log.calls[1500]
    with contextlib.closing(psycopg2.connect(log.database)) as connection:
        connection.cursor().execute("SELECT lock_old_rows()")  # or the service would fix it
        log.sql(f"CREATE TABLE sound AS TABLE sieve; {change}")
        assert "their rows in sieve" in log.run("verify", status=1).stdout
        assert found(log, call["call"][25:40]) == found(log, call["name"]) == [call["incident"]]
        log.sql("DELETE FROM sieve; INSERT INTO sieve TABLE sound; DROP TABLE sound")


def test_segments_expire_with_their_records_and_two_nodes_rebuild_them(new_logger):
    logger = new_logger(start=False)
    with days_ago(logger, 10):
        log_many(logger, SMALLEST + 500)
        await_segments(logger, 1)
    other = new_logger(database=logger.database, start=False).take_key_of(logger).start()
    calls = log_calls(other, 600, random.Random(3))
    await_segments(other, 2)
    [(before,)] = other.sql("SELECT sum(bit_count(bits)) FROM sieve WHERE first_seq = 1024")

    assert expire(logger) == SMALLEST + 500
    wait_until(lambda: segments(other) == [(1024, 2047)], 90)
    assert other.sql("SELECT sum(bit_count(bits)) FROM sieve")[0][0] < before
    assert found(other, calls[0]["call"][25:40]) == [calls[0]["incident"]]
    logger.run("verify")
    assert "index cannot grow" not in logger.stderr() + other.stderr()


def test_a_segment_deleted_while_later_ones_are_built_waits_for_the_next_pass(new_logger):
    """A long expiry deletes one at each commit, which must not keep the indexer from the rest."""
    logger = new_logger()
    logger.sql("""CREATE FUNCTION drop_tile() RETURNS trigger LANGUAGE plpgsql AS $$
                  BEGIN DELETE FROM sieve WHERE first_seq = 0; RETURN NULL; END $$;
                  CREATE TRIGGER drop_tile AFTER INSERT ON sieve EXECUTE FUNCTION drop_tile()""")
    log_many(logger, 2 * SMALLEST + 1)
    wait_until(lambda: segments(logger) == [(1024, 2047)], 90)
