"""The sample day, and what keeps it out of real logs."""
import contextlib
import datetime
import itertools
import os
import re
import subprocess

import pytest

from helpers.call_list import calls
from helpers.paths import REPO
from helpers.processes import PROGRAM, run_program
from helpers.soap_client import Client, new_call
from helpers.users import add_user

CONTRIB = REPO / "contrib"
EVER = {"start": "2000-01-01T00:00:00Z", "end": "2999-01-01T00:00:00Z"}
ROUTINE_DESKS = {f"desk-{number}" for number in range(11, 17)}


def demo(logger, *options, status=0, **arguments):
    result = run_program("demo", "--to", f"http://127.0.0.1:{logger.port}/", *options, **arguments)
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout + result.stderr


def last_number(logger):
    return logger.get("/healthz").json()["lastNumber"]


@contextlib.contextmanager
def run_demo(temporary, *options):
    """What contrib/run --demo does once it has built the program."""
    script = ('. "$0/common.sh"; . "$0/recorder.sh"; . "$0/demo.sh"; '
              'read_demo_options "${@:2}"; serve_demo "$1"')
    with subprocess.Popen(["bash", "-euc", script, CONTRIB, PROGRAM, *options], text=True,
                          stdout=subprocess.PIPE, env={**os.environ, "TMPDIR": temporary}) as run:
        try:
            banner = "".join(itertools.takewhile(lambda line: line != "ready\n", run.stdout))
            client = Client()
            client.port = int(re.search(r"^Open http://127.0.0.1:(\d+)/$", banner, re.M)[1])
            yield client
        finally:
            run.terminate()
    assert run.returncode == 0


def test_sample_day_is_complete_and_its_folder_is_removed_at_exit(tmp_path):
    with run_demo(tmp_path) as log:
        listed = calls(log, limit=1000)
        # The routine calls are much alike, so only the latest are read event by event.
        routine = [call for call in listed if call["position"] in ROUTINE_DESKS]
        skipped = {incident for call in routine[12:] for incident in call["incidentIds"]}
        incidents = set(log.list("ListIncidentsByDateRange", **EVER)) - skipped
        by_incident = {frozenset(log.list("ListLogEventsByIncidentId", incident=incident))
                       for incident in incidents}
        events = [log.facts(log_id) for log_id in set().union(*by_incident)]
        states = [log.get(f"/api/events/{each['logId']}/recording").json()["state"]
                  for each in events if each["type"] == "StartRecMedia"]
        day = log.get("/api/reports/calls?medium=voice,text&by=hour").json()
        link = log.get("/api/reports/cfats?start=2000-01-01T00:00Z&end=2100-01-01T00:00Z").json()
    assert list(tmp_path.iterdir()) == []
    total = day["total"]
    assert total["calls"] == 310 and len(day["groups"]) > 20
    assert total["answered"] == total["timed"] == 310 - total["abandoned"]
    assert .8 * total["timed"] < total["within"]["15"] < total["within"]["20"] < total["timed"]
    assert total["abandoned"] > 5 and total["transferred"] > 5
    recordings = [call["recording"] for call in routine]
    assert recordings.count("failed") == recordings.count("silent") == 1
    assert {call["position"] for call in routine if call["recording"] == "recorded"} == (
        ROUTINE_DESKS)
    assert any(not call["incidentIds"] for call in routine)
    assert len(states) > 10 and set(states) == {"sealed"}

    assert len(incidents) - len(by_incident) == 3  # merged, one of them the alarm's
    assert {note for each in events for note in each["notes"]} == set()
    assert {each["type"] for each in events} >= {"TransferCall", "LinkIncident", "StartMedia"}
    assert {place["shape"] for each in events for place in each["locations"]} == {
        "Point", "Circle", "Ellipse", "ArcBand", "Polygon"}
    assert all(each["agencyId"].endswith(".example") for each in events)
    alarms = [each for each in events if each["details"].get("Alarm") == "live"]
    assert len(alarms) == 3 and len({each["incidentId"] for each in alarms}) == 2
    assert all(each["locations"] and each["details"]["StreetZH"] for each in alarms)
    assert [outage["kind"] for outage in link["outages"]] == ["lost"]
    assert {each["details"].get("Emergency") for each in events} >= {"opened", "cleared"}
    assert sum(each["details"].get("Radio") == "MCPTT" for each in events) == 9
    times = [datetime.datetime.fromisoformat(each["timestamp"]) for each in events]
    now = datetime.datetime.now(datetime.timezone.utc)
    assert now - datetime.timedelta(days=1) < min(times) < max(times) < now
    assert max(times) - min(times) > datetime.timedelta(hours=20)


@pytest.mark.parametrize("options", [
    ["--database", "dbname=real"], ["--datab=dbname=real"], ["--config", "real.ini"],
    ["--set", "service.database=dbname=real"], ["--set= Service.Data_Dir =real"],
    ["--data-dir", "."], ["--data-dir"]])
def test_run_refuses_what_could_lead_to_a_real_log(tmp_path, options):
    (tmp_path / "signing-key.pem").touch()
    result = subprocess.run([CONTRIB / "run", "--demo", *options], cwd=tmp_path, text=True,
                            capture_output=True, timeout=60)
    assert result.returncode == 2 and "out of real logs" in result.stderr


def test_log_in_use_is_refused_and_gets_no_live_alarm_meant_for_another(logger, new_logger):
    logger.log(call=new_call())
    before = last_number(logger)
    assert "the log is in use" in demo(logger, status=1)
    assert last_number(logger) == before

    other = new_logger()
    assert "went to another log" in demo(other, "--cfats", f"127.0.0.1:{logger.cfats_ports[0]}",
                                         status=1)
    assert last_number(other) == 0
    assert logger.list("ListIncidentsByDateRange", **EVER) == []


def test_token_and_a_second_run(new_logger, tmp_path):
    logger = new_logger()
    (tmp_path / "token").write_text(add_user(logger, "chief", "admin").token + "\n")
    assert "--token-file" in demo(logger, status=1)
    assert "Played a day" in demo(logger, "--token-file", tmp_path / "token")
    with_token = {**os.environ, "I3LOGGER_TOKEN": (tmp_path / "token").read_text()}
    assert "day already" in demo(logger, status=1, env=with_token)
    assert "Played a day" in demo(logger, "--force", env=with_token)


@pytest.mark.parametrize("options, cause", [
    ([], "needs --to"), (["--to", "127.0.0.1"], "not an address"),
    (["--to", "http://127.0.0.1:0", "--cfats", "nowhere"], "--cfats")])
def test_usage_errors(options, cause):
    result = run_program("demo", *options)
    assert result.returncode == 2 and cause in result.stderr
