"""Changing the signing key."""
import shutil

import pytest

from helpers import independent_verifier as verifier
from helpers.background_load import Load
from helpers.processes import wait_until
from helpers.soap_client import event
from helpers.tampering import erase, forge_control, rebuild_tree, replace_text, stolen_key, tamper
from helpers.users import UserClient, add_user


def save(logger, route, name):
    path = logger.folder / name
    path.write_bytes(logger.get(route).body)
    return path


def key_of(logger):
    return verifier.load_key(logger.get("/api/key").body)


def rotations(logger):
    rows = logger.sql("SELECT log_id(id, logger) FROM leaf JOIN control USING (seq)"
                      " WHERE act = 'key' ORDER BY seq")
    return [[verifier.key_id(key) for key in verifier.check_rotation(logger.retrieve(row[0]))]
            for row in rows]


def assert_unbroken(logger):
    logger.log()
    assert logger.get("/healthz").json()["breakNumber"] is None
    verifier.check_checkpoint(logger.get("/api/checkpoint").body, key_of(logger))
    logger.run("verify")


def second_node(new_logger, first):
    second = new_logger(database=first.database, start=False)
    shutil.copytree(first.data_dir, second.data_dir)
    return second.start()


def test_any_of_the_keys_verifies_the_whole_log(new_logger):
    logger = new_logger()
    keys, checkpoints, signed = [], [], []
    for round in range(3):
        if round == 1:
            with Load(logger, clients=2) as load:
                load.await_stored()
                logger.run("key", "rotate")
                load.await_stored()
            assert not load.refusals
            load.check(logger)
        if round == 2:
            logger.stop()
            logger.run("key", "rotate")
            logger.start()
        signed.append(logger.post(b"not XML").refusal_id())
        keys.append(save(logger, "/api/key", f"key{round}"))
        checkpoints.append(save(logger, "/api/checkpoint", f"checkpoint{round}"))

    ids = [verifier.key_id(verifier.load_key(key.read_bytes())) for key in keys]
    assert len(set(ids)) == 3 and rotations(logger) == [ids[:2], ids[1:]]
    for key in keys:
        for checkpoint in checkpoints:
            logger.run("verify", "--key", key, "--checkpoint", checkpoint)
    for log_id, key_id in zip(signed, ids):
        key = verifier.load_key(logger.get(f"/api/keys/{key_id}").body)
        verifier.check_record(logger.retrieve(log_id), key)
    everything = b"".join(key.read_bytes() for key in reversed(keys))
    assert logger.get("/api/keys").body == logger.run("key", "show").stdout.encode() == everything
    assert logger.get("/api/keys/unknown").status == 404
    [file] = logger.data_dir.glob("*.pem*")
    assert file.stat().st_mode & 0o777 == 0o600 and file.read_text().count("BEGIN PRIVATE") == 1
    assert_unbroken(logger)


def test_the_private_database_is_used_whether_or_not_the_service_runs(new_logger):
    logger = new_logger(database=None)
    logger.run("key", "rotate")
    logger.stop()
    logger.run("key", "rotate")
    logger.run("reindex")
    assert logger.run("verify").stdout.startswith("Verified 2 records")
    assert len(rotations(logger.start())) == 2
    assert_unbroken(logger)


def test_a_crash_before_the_commit_changes_nothing(new_logger):
    logger = new_logger()
    old = verifier.key_id(key_of(logger))
    logger.sql("ALTER TABLE control ADD CONSTRAINT fails CHECK (act <> 'key')")
    logger.run("key", "rotate", status=1)
    assert (logger.data_dir / "next-key.pem").exists()
    logger.stop()
    assert_unbroken(logger.start())
    assert verifier.key_id(key_of(logger)) == old
    logger.sql("ALTER TABLE control DROP CONSTRAINT fails")
    logger.run("key", "rotate")
    assert_unbroken(logger)
    assert rotations(logger) == [[old, verifier.key_id(key_of(logger))]]


def test_a_crash_after_the_commit_is_recovered_at_the_next_start(new_logger):
    logger = new_logger()
    logger.stop()
    logger.run("key", "prepare")
    shutil.copytree(logger.data_dir, logger.folder / "before")
    logger.run("key", "rotate")
    new = (logger.data_dir / "signing-key.pem").read_bytes()
    shutil.copytree(logger.folder / "before", logger.data_dir, dirs_exist_ok=True)
    logger.run("verify")
    assert_unbroken(logger.start())
    assert [file.read_bytes() for file in logger.data_dir.glob("*.pem")] == [new]


def test_a_node_without_the_new_key_says_so_and_begins_no_epoch(new_logger):
    first = new_logger()
    second = second_node(new_logger, first)
    second.log()
    first.run("key", "rotate")
    answer = second.send(event())
    assert answer.status == 503 and "has been rotated" in answer.cause
    assert "copy signing-key.pem" in second.get("/healthz").json()["reason"]
    second.stop()
    assert "which this node lacks" in second.refusal()

    shutil.copy(first.data_dir / "signing-key.pem", second.data_dir)
    second.start().log()
    first.run("key", "rotate")
    second.await_health(503)
    shutil.copy(first.data_dir / "signing-key.pem", second.data_dir)
    wait_until(lambda: second.get("/api/keys").body == first.get("/api/keys").body)
    assert_unbroken(second)
    assert_unbroken(first)


def test_two_nodes_change_to_a_prepared_key_with_no_refusal(new_logger):
    first = new_logger()
    second = second_node(new_logger, first)
    first.run("key", "prepare")
    shutil.copy(first.data_dir / "next-key.pem", second.data_dir)
    with Load(first, second) as load:
        load.await_stored()
        first.run("key", "rotate")
        load.await_stored()
    assert not load.refusals
    load.check(second)
    assert first.get("/api/keys").body == second.get("/api/keys").body
    assert len(rotations(first)) == 1
    assert_unbroken(second)


def test_a_retired_key_can_no_longer_sign_the_log(new_logger):
    logger = new_logger()
    logger.log(text="true words")
    old = stolen_key(logger)
    old_public = save(logger, "/api/key", "old")
    logger.run("key", "rotate")
    logger.stop()
    (logger.data_dir / "checkpoint").unlink()
    replace_text(logger, 1, "true", "fake")
    rebuild_tree(logger, old)
    for arguments in [[], ["--key", old_public]]:
        assert "signed by the retired key" in logger.run("verify", *arguments, status=1).stdout
    assert logger.start().get("/healthz").json()["breakNumber"] == 3


def test_a_rotation_that_our_key_did_not_sign_brings_in_no_key(new_logger):
    logger, other = new_logger(), new_logger()
    logger.log()
    logger.stop()
    other.run("key", "rotate")
    [(log_id,)] = other.sql("SELECT log_id(id, logger) FROM leaf")
    details = other.facts(log_id)["details"]
    del details["LogId"]
    details["OldKey"] = verifier.base64.b64encode(
        verifier.raw_bytes(stolen_key(logger).public_key())).decode()
    forge_control(logger, stolen_key(other), **details)
    errors = logger.run("verify", status=1).stdout
    assert "no trusted key signed it" in errors and "not signed by a trusted key" in errors
    assert logger.start().get("/healthz").json()["breakNumber"] == 3


def test_a_backup_from_before_the_rotation_is_a_break_and_still_verifies(new_logger):
    logger = new_logger()
    logger.post(b"not XML")
    early = logger.get("/api/checkpoint").body.decode()
    logger.run("key", "rotate")
    logger.log()
    logger.stop()
    erase(logger, "seq > 1")
    tamper(logger, "UPDATE epoch SET checkpoint = %s", [early])
    keys = save(logger.start(), "/api/keys", "keys")
    assert "a retired key signed" in logger.run("verify", "--key", keys, "--accept-break=4").stdout


@pytest.mark.parametrize("arguments", [["key", "rotate"], ["hold", "lift", "x"]])
def test_a_mistyped_folder_does_not_become_a_new_log(new_logger, arguments):
    logger = new_logger(start=False)
    assert "no signing key" in logger.run(*arguments, status=1).stderr
    assert not logger.data_dir.exists()


def test_a_command_changes_nothing_without_the_logs_own_database(new_logger, postgres):
    logger = new_logger()
    logger.log()
    logger.stop()
    before = {path: path.read_bytes() for path in logger.data_dir.iterdir()}
    real, other = logger.database, postgres.new_database()
    commands = [["key", "rotate"], ["user", "add", "x", "--role=log"], ["hold", "lift", "x"]]
    logger.database = None
    for command in [*commands, ["restored"]]:
        assert "holds no database" in logger.run(*command, status=1).stderr
    logger.database = other
    for command in commands:
        assert "if it is the right database" in logger.run(*command, status=1).stderr
    assert {path: path.read_bytes() for path in logger.data_dir.iterdir()} == before
    logger.database = real
    assert_unbroken(logger.start())


def test_the_users_are_carried_over_to_the_new_key(new_logger):
    first = new_logger()
    reader = add_user(first, "clerk", "read")
    first.run("key", "rotate")
    second = new_logger(database=first.database, start=False).take_key_of(first).start()
    path = "/api/events/urn:nena:uid:logid:unknown"
    for node in [first, second]:
        client = UserClient(node, reader.token)
        assert (node.get(path).status, client.get(path).status) == (401, 404)
        assert "not signed" not in node.stderr()
