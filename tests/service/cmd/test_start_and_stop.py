"""The command line, migrations, starting and stopping."""
import socket

import pytest

from helpers.paths import REPO
from helpers.processes import run_program, run_sql, wait_until
from helpers.soap_client import envelope, event, open_socket, post_head, read_answer

MIGRATIONS = sorted(REPO.glob("sql/*.sql"))


@pytest.mark.parametrize("arguments, complaint", [
    ([], "Usage"),
    (["sreve"], 'no command "sreve"'),
    (["serve", "--port", "1"], "no option --port"),
    (["serve", "-x"], "no option -x"),
    (["serve", "--listen"], "--listen needs a value"),
    (["serve", "--database", ""], "--database needs a value"),
    (["serve", "now"], '"now"'),
    (["serve", "--set", "limits.event_byte=5"], "no setting named limits.event_byte"),
    (["serve", "--set", "limits.event_bytes"], "SECTION.KEY=VALUE"),
    (["serve", "--set", "service.timezone=Mars/Olympus"], "Mars/Olympus"),
    (["serve", "--config", "/nonexistent.ini"], "/nonexistent.ini"),
])
def test_a_usage_error_exits_2_and_names_the_fault(arguments, complaint):
    result = run_program(*arguments)
    assert result.returncode == 2
    assert complaint in result.stderr


@pytest.mark.parametrize("arguments, text", [
    (["--help"], "serve"), (["serve", "--help"], "--data-dir"),
    (["--version"], "i3logger 0."), (["serve", "--version"], "i3logger 0.")])
def test_help_and_version(arguments, text):
    result = run_program(*arguments)
    assert result.returncode == 0
    assert text in result.stdout


def test_set_overrides_the_file(new_logger, tmp_path):
    config = tmp_path / "i3logger.ini"
    config.write_text("[service]\nelement_id = file.example\n[limits]\nevent_bytes = 2 KiB\n",
                      encoding="utf-16", newline="\r\n")
    logger = new_logger({"service.element_id": "set.example"}, arguments=["--config", config])
    assert logger.log().endswith(":set.example")
    assert logger.send(event(text="x" * 2048)).code == 461


def test_the_ids_come_from_the_host_name_and_are_kept(new_logger):
    logger = new_logger({"service.agency_id": None, "service.element_id": None})
    name = logger.log().split(":")[-1]
    assert "." in name and name.startswith(socket.gethostname().lower())
    logger.stop()
    (logger.data_dir / "element-id").write_text("first.example\n")
    assert logger.start().log().endswith(":first.example")


def test_an_address_that_is_taken_or_not_loopback_is_refused(new_logger, logger):
    taken = new_logger({"service.listen": f"127.0.0.1:{logger.port}"}, start=False)
    assert "Address already in use" in taken.refusal()
    assert "loopback" in new_logger({"service.listen": "0.0.0.0:0"}, start=False).refusal()


def test_two_nodes_migrate_one_empty_database_together(new_logger, postgres, logger):
    database = postgres.new_database("template0")
    nodes = [new_logger(database=database, start=False) for _ in range(3)]
    for node in nodes:
        node.take_key_of(logger).launch()
    log_ids = [node.await_ready().log() for node in nodes]
    assert [nodes[0].facts(log_id)["number"] for log_id in log_ids] == [1, 2, 3]
    assert run_sql(database, "SELECT count(*) FROM migration") == [(len(MIGRATIONS),)]


def test_a_migration_that_fails_leaves_nothing(new_logger):
    logger = new_logger(start=False)
    logger.sql("CREATE TABLE location (x int)")
    assert '"location" already exists' in logger.refusal()
    assert logger.sql("SELECT to_regclass('leaf'), to_regclass('migration')") == [(None, None)]


def test_a_newer_database_is_refused(new_logger):
    logger = new_logger()
    logger.stop()
    logger.sql("INSERT INTO migration VALUES (999)")
    assert "newer than this program" in logger.refusal()


def test_missing_privileges_are_named(new_logger, postgres):
    database = postgres.new_database("template0")
    name = dict(pair.split("=") for pair in database.split())["dbname"]
    run_sql(database, f"CREATE ROLE {name} LOGIN")
    logger = new_logger(database=postgres.conninfo(name, user=name), start=False)
    assert "as a superuser, run CREATE EXTENSION postgis" in logger.refusal()
    run_sql(database, "CREATE EXTENSION postgis")
    assert "lacks a privilege" in logger.refusal()
    run_sql(database, f"ALTER DATABASE {name} OWNER TO {name}")
    assert logger.retrieve(logger.start().log()) is not None


def test_a_server_without_postgis_is_named(new_logger, postgres):
    logger = new_logger(database=postgres.new_database("template0"), start=False)
    # The list of extensions is hidden in this database alone, since the package must stay.
    logger.sql("CREATE VIEW public.pg_available_extensions AS SELECT 'plpgsql' AS name")
    logger.database += " options=-csearch_path=public,pg_catalog"
    assert "PostGIS is missing" in logger.refusal()


def test_a_database_that_is_not_utf8_is_refused(new_logger, postgres):
    logger = new_logger(database=postgres.new_database("template0 ENCODING 'LATIN1'"), start=False)
    assert "not UTF8" in logger.refusal()


def test_a_first_start_needs_the_database_and_a_later_one_waits_for_it(new_logger, postgres):
    known, fresh = new_logger(), new_logger(start=False)
    log_id = known.log()
    known.stop()
    postgres.stop()
    assert "cannot connect to the database" in fresh.refusal()
    known.start().await_health(503)
    answer = known.send(event())
    assert (answer.status, answer.code, answer.headers["Retry-After"]) == (503, 504, "1")
    assert known.ask("RetrieveLogEvent", log_id=log_id).status == 503
    postgres.start()
    assert known.facts(known.log())["number"] == 2


def is_refusing(logger):
    try:
        open_socket(logger).close()
    except ConnectionError:
        return True


def test_sigterm_lets_a_request_under_way_finish(new_logger):
    logger = new_logger()
    body = envelope(event()).encode()
    with open_socket(logger) as peer:
        peer.sendall(post_head(len(body)).replace(b"\r\n", b"\r\nExpect: 100-continue\r\n", 1))
        assert peer.recv(100).startswith(b"HTTP/1.1 100")
        logger.process.terminate()
        wait_until(lambda: is_refusing(logger))
        peer.sendall(body)
        log_id = read_answer(peer).okay().ids[0]
    logger.stop()
    assert logger.start().original(log_id) == body


def test_a_node_that_has_lost_its_database_setting_makes_no_private_log(new_logger):
    logger = new_logger()
    log_id, real = logger.log(), logger.database
    logger.stop()
    logger.database = None
    assert "is on another server; set service.database" in logger.refusal()
    logger.database = real
    assert logger.start().retrieve(log_id) is not None
    assert logger.get("/healthz").json()["breakNumber"] is None

    logger.stop()
    logger.database = None
    (logger.data_dir / "database-elsewhere").unlink()
    assert logger.start().get("/healthz").json()["breakNumber"] is not None


@pytest.mark.parametrize("name", ["checkpoint", "lock"])
def test_nothing_is_written_through_a_link_in_the_data_folder(new_logger, tmp_path, name):
    logger = new_logger()
    logger.stop()
    (logger.data_dir / name).unlink()
    (logger.data_dir / name).symlink_to(other := tmp_path / "other")
    other.write_text("kept")
    assert f"{logger.data_dir / name}: Too many levels of symbolic links" in logger.refusal()
    assert other.read_text() == "kept"
