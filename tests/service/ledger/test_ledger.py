"""The ledger: independent verification, and what the service does after database tampering."""
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography.exceptions import InvalidSignature

from helpers import independent_verifier as verifier
from helpers.soap_client import NS, envelope, event, new_call
from helpers.tampering import tamper


def key_of(logger):
    return verifier.load_key(logger.get("/api/key").body)


def head_of(logger):
    return verifier.check_checkpoint(logger.get("/api/checkpoint").body, key_of(logger))


def assert_sealed(logger):
    """Rebuilds the newest epoch's tree from the database. Returns the epoch's log ids."""
    origin, size, root = head_of(logger)
    rows = logger.sql("SELECT log_id(id, logger), bytes, context FROM leaf JOIN content USING (seq)"
                      " WHERE seq >= %s ORDER BY seq", [int(origin.split("/")[-1])])
    assert len(rows) == size
    assert verifier.tree_root([verifier.leaf_hash(*row) for row in rows]) == root
    return [row[0] for row in rows]


def test_an_independent_verifier_rebuilds_the_checkpoint_after_every_commit(new_logger):
    logger = new_logger()
    call = new_call()
    leaves = []
    for number in range(20):
        assert head_of(logger)[1:] == (2 * number, verifier.tree_root(leaves))
        body = envelope(event(text=f"number {number}", call=call)).encode()
        log_id = logger.post(body).okay().ids[0]
        facts = logger.facts(log_id)
        assert facts["number"] == 2 * number + 1
        leaves.append(verifier.leaf_hash(log_id, body, facts["context"]))
        # That read is a record too.
        read = logger.facts(logger.get(f"/api/reads?callId={call}").json()["logIds"][-1])
        leaves.append(verifier.leaf_hash(read["logId"], logger.original(read["logId"]),
                                         read["context"]))
        if number in (6, 7):
            logger.kill()
            logger.start()


@pytest.mark.parametrize("body", [b"plain", b"<a b='\"'>&\r\n\t]]>", "火警".encode(), b"\0\xff", b""])
def test_an_independent_verifier_checks_a_record_that_the_logger_signed(logger, body):
    data = logger.retrieve(logger.post(body).refusal_id())
    verifier.check_record(data, key_of(logger))
    data.find("lgt:AgencyId", NS).text = "other.example"
    with pytest.raises(InvalidSignature):
        verifier.check_record(data, key_of(logger))


def test_an_altered_checkpoint_does_not_verify(logger):
    logger.log()
    origin, size, _ = head_of(logger)
    note = logger.get("/api/checkpoint").body
    assert origin.startswith("psap.example/i3logger/")
    with pytest.raises(InvalidSignature):
        verifier.check_checkpoint(note.replace(b"\n%d\n" % size, b"\n0\n"), key_of(logger))


def test_a_clients_event_is_not_signed_by_us(logger):
    assert logger.retrieve(logger.log()).find("lgt:RecordDigitalSignature", NS) is None


def test_edited_content_is_not_served_as_the_record(new_logger):
    logger = new_logger()
    call = new_call()
    log_id = logger.log("SIPMessage", text="true words", call=call)
    tamper(logger, "UPDATE content SET bytes = convert_to("
                   "replace(convert_from(bytes, 'UTF8'), 'true words', 'fake words'), 'UTF8')")
    answer = logger.ask("RetrieveLogEvent", log_id=log_id)
    assert answer.code == 504 and "not what was sealed" in answer.cause
    assert logger.get(f"/api/events/{log_id}/original").status == 500
    page = logger.conversation(call)
    assert "fake words" not in page and "not what was sealed" in page


ROLL_BACK = ("DELETE FROM leaf WHERE seq > 3; DELETE FROM content WHERE seq > 3;"
             "DELETE FROM event WHERE seq > 3; UPDATE epoch SET checkpoint = '{early}'")


@pytest.mark.parametrize("while_running", [False, True])
@pytest.mark.parametrize("statement, reason", [
    (ROLL_BACK, "does not extend the checkpoint in the data folder"),
    ("UPDATE epoch SET checkpoint = replace(checkpoint, E'\\n5\\n', E'\\n4\\n')", "our key signed"),
    ("TRUNCATE epoch, leaf, content, event", "lost its whole ledger"),
    ("INSERT INTO content VALUES (6, 'planted')", "beyond its checkpoint"),
], ids=["restored", "forged", "emptied", "planted"])
def test_a_head_that_does_not_check_out_begins_an_epoch(new_logger, statement, reason,
                                                        while_running):
    logger = new_logger()
    call = new_call()
    log_ids = [logger.log(call=call) for _ in range(3)]
    early = logger.get("/api/checkpoint").body.decode()
    log_ids += [logger.log(call=call) for _ in range(2)]
    known = logger.get("/api/checkpoint").body.decode()
    assert logger.get("/healthz").json()["breakNumber"] is None
    if not while_running:
        logger.stop()
    tamper(logger, statement.format(early=early))
    if not while_running:
        logger.start()

    after = logger.log(call=call)
    told, *rest = assert_sealed(logger)
    assert rest == [after]
    assert head_of(logger)[0] != known.split("\n")[0]
    assert reason in logger.retrieve(told).findtext(".//lgt:Reason", namespaces=NS)
    facts = logger.facts(told)
    assert facts["details"]["KnownCheckpoint"] == known
    assert logger.get("/healthz").json()["breakNumber"] == facts["number"] > 5
    left = logger.sql("SELECT count(*) FROM leaf WHERE seq <= 5")[0][0]
    assert logger.list("ListLogEventsByCallId", call=call) == log_ids[:left] + [after]
    logger.stop()
    first, second, *reads = assert_sealed(logger.start())
    assert [first, second] == [told, after]
    assert [logger.facts(read)["details"]["ReadLogId"] for read in reads] == [told, told]


def test_a_forged_interior_hash_is_never_signed(new_logger):
    logger = new_logger()
    for _ in range(4):
        logger.log()
    logger.stop()
    tamper(logger, "UPDATE leaf SET hashes = overlay(hashes PLACING sha256('x') FROM 65)"
                   " WHERE seq = 4")
    [told] = assert_sealed(logger.start())
    assert "hashes do not match" in logger.original(told).decode()


def test_a_ledger_needs_its_own_key(new_logger):
    first = new_logger()
    log_id = first.log()
    assert (first.data_dir / "signing-key.pem").stat().st_mode & 0o777 == 0o600
    second = new_logger(database=first.database, start=False)
    assert "no signing key" in second.refusal()
    assert not (second.data_dir / "signing-key.pem").exists()
    shutil.copy(new_logger().data_dir / "signing-key.pem", second.data_dir)
    assert "is not the key that signed this ledger" in second.refusal()
    shutil.copy(first.data_dir / "signing-key.pem", second.data_dir)
    assert assert_sealed(second.start()) == [log_id]


def test_a_row_that_the_database_refuses_fails_alone(new_logger):
    logger = new_logger()
    logger.sql("ALTER TABLE event ADD CHECK (agency_id <> 'bad.example')")
    agencies = ["good.example", "good.example", "bad.example"] * 20
    with ThreadPoolExecutor(len(agencies)) as clients:
        answers = list(clients.map(lambda agency: logger.send(event(agency=agency)), agencies))
    assert [answer.code for answer in answers] == [200, 200, 504] * 20
    assert sorted(assert_sealed(logger)) == sorted(a.ids[0] for a in answers if a.code == 200)
