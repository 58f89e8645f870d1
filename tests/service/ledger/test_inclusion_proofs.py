"""Inclusion proofs, checked by the independent verifier."""
import shutil

import pytest

from helpers import independent_verifier as verifier
from helpers.tampering import erase, tamper


def proof_of(logger, log_id):
    response = logger.get(f"/api/events/{log_id}/proof")
    assert response.status == 200, response.body
    verifier.check_proof(response.json(), verifier.load_key(logger.get("/api/key").body))
    return response.json()


def test_every_record_is_proved_in_a_tree_of_every_size(new_logger):
    logger = new_logger()
    log_ids = []
    for size in range(1, 19):
        log_ids.append(logger.log(text=f"number {size}"))
        for index, log_id in enumerate(log_ids):
            proof = proof_of(logger, log_id)
            assert (proof["logId"], proof["index"], proof["expiredBy"]) == (log_id, index, None)
            assert proof["checkpoint"].split("\n")[1] == str(size)
    assert proof["sha256"] == verifier.sha256(logger.original(log_id)).hex()


def test_a_proof_holds_for_its_own_record_alone(logger):
    key = verifier.load_key(logger.get("/api/key").body)
    first, second = logger.log(), logger.log()
    proof = proof_of(logger, first.upper())
    assert proof["logId"] == first
    for change in [{"logId": second}, {"sha256": "0" * 64}, {"path": proof["path"][1:]}]:
        with pytest.raises(AssertionError):
            verifier.check_proof({**proof, **change}, key)


@pytest.mark.parametrize("log_id", ["nonsense", "urn:nena:uid:logid:" + "ab" * 16 + ":x.example"])
def test_an_unknown_record_has_no_proof(logger, log_id):
    assert logger.get(f"/api/events/{log_id}/proof").status == 404


def test_a_record_of_an_earlier_epoch_is_proved_by_that_epoch(new_logger):
    logger = new_logger()
    early = [logger.log() for _ in range(3)]
    note = logger.get("/api/checkpoint").body.decode()
    logger.log()
    logger.stop()
    erase(logger, "seq > 3")
    tamper(logger, "UPDATE epoch SET checkpoint = %s", [note])
    late = proof_of(logger.start(), logger.log())
    assert (late["number"], late["index"]) == (6, 1)
    assert [proof_of(logger, log_id)["checkpoint"] for log_id in early] == [note] * 3


def test_another_nodes_newest_record_is_proved(new_logger):
    first = new_logger()
    second = new_logger(database=first.database, start=False)
    shutil.copytree(first.data_dir, second.data_dir)
    second.start()
    for _ in range(3):
        proof_of(second, first.log())


def test_a_proof_that_would_not_check_out_is_not_given(new_logger):
    logger = new_logger()
    log_ids = [logger.log() for _ in range(4)]
    tamper(logger, "UPDATE leaf SET content_hash = sha256('x') WHERE seq = 1")
    response = logger.get(f"/api/events/{log_ids[0]}/proof")
    assert response.status == 500 and "i3logger verify" in response.json()["error"]
    proof_of(logger, log_ids[1])
