"""The problems that /healthz lists, and the Prometheus rules that raise alerts for them."""
import json
import re
import subprocess

from helpers.expiry import await_run, days_ago, start_expiry
from helpers.health import metrics, problems
from helpers.nginx import reserved_port
from helpers.paths import REPO
from helpers.processes import wait_until
from helpers.siprec_client import AUDIO, Recorder, Session, sdp
from helpers.tampering import tamper
from helpers.tls_certificates import AUTHORITY, Identity
from helpers.unpacked_programs import find_program

RULES = REPO / "contrib/examples/prometheus-rules.yml"


def promtool(*arguments, **options):
    result = subprocess.run([find_program("promtool"), *arguments], capture_output=True, **options)
    assert result.returncode == 0, (result.stdout + result.stderr).decode()


def test_the_database_and_the_disk(new_logger, postgres):
    logger = new_logger({"limits.low_disk_percent": 0})
    assert logger.get("/healthz").json()["problems"] == [] and metrics(logger)["problems"] == 0
    postgres.stop()
    logger.await_health(503)
    assert "database is unavailable" in problems(logger)["database"]
    postgres.start()
    wait_until(lambda: not problems(logger))
    logger.stop()
    logger.settings["limits.low_disk_percent"] = 100
    [sentence] = logger.start().get("/healthz").json()["problems"]
    assert "low on space" in sentence and metrics(logger)["problem disk"] == 1


def test_a_break_and_stopped_expiry_last_until_the_break_is_accepted(new_logger):
    logger = new_logger(start=False)
    with days_ago(logger, 10):
        logger.log()
    tamper(logger, "UPDATE epoch SET checkpoint = 'altered'")
    assert await_run(start_expiry(logger))["problem"]
    number = logger.get("/healthz").json()["breakNumber"]
    found = problems(logger)
    assert set(found) == {"ledger_break", "expiry"} and f"record {number}." in found["ledger_break"]
    await_run(start_expiry(logger, accept_faults_to=number))
    assert problems(logger) == {}


def test_the_recorder_and_that_each_metric_in_the_rules_exists(new_logger, tmp_path):
    logger, server = new_logger(), Identity("recorder", AUTHORITY, last_day=-1)
    (tmp_path / "pair").write_bytes(server.chain + server.key_pem)
    secure = {"sips_listen": "127.0.0.1:0", "tls.certificate": tmp_path / "pair"}
    with reserved_port() as port, Recorder(logger, secure, f"http://127.0.0.1:{port}") as recorder:
        with Session(recorder.ports["SIP"]) as session:
            session.ask("INVITE", sdp(AUDIO))
            wait_until(lambda: "recorder_waiting" in problems(logger))
            assert "expired at" in problems(logger)["recorder_certificate"]
            now = metrics(logger)
            assert now["recorder_outbox_events"] >= 2
            named = set(re.findall(r"i3logger_(\w+)", RULES.read_text()))
            assert len(named) > 5 and named <= {name.split()[0] for name in now}
            promtool("check", "metrics", input=logger.get("/metrics").body.replace(
                b"retention_days", b"retention_period"))  # a released name, in no base unit
            session.ask("BYE")
    assert list(problems(logger)) == ["recorder_down"]
    with Recorder(logger):
        wait_until(lambda: metrics(logger)["recorder_outbox_events"] == 0 and not problems(logger))
        (logger.data_dir / "recorder/outbox/1.refused").touch()
        wait_until(lambda: list(problems(logger)) == ["recorder_refused"])


# For each alert: a series, its values when all is well, and values that raise the alert.
ALERTS = [
    ("LoggerDown", 'up{job="i3logger"}', "1x120", "0x120"),
    ("LoggerCannotStore", "i3logger_can_store", "1x120", "0x120"),
    ("AlarmLinkDown", "i3logger_cfats_links_up", "2x120", "1x120"),
    ("AlarmsRefused", "i3logger_cfats_refusals_total", "3x120", "3x115 4x5"),
    ("RecorderDown", "i3logger_recorder_up", "1x120", "0x120"),
    ("LoggerBreak", 'i3logger_problem{kind="ledger_break"}', "1x60 stale", "1x120"),
    ("CertificateExpired", 'i3logger_valid_until_timestamp_seconds{file="revocations"}',
     "7300x120", "7100x120"),
    ("LoggerBacklog", "i3logger_oldest_waiting_seconds", "1x120", "3x120"),
    ("EventsRefused", "i3logger_events_refused_total", "3x120", "3x115 4x5"),
    ("LoggerDiskFilling", "i3logger_disk_free_bytes", "9000-1x120", "9000-5x120"),
    ("LoggerProblem", 'i3logger_problem{kind="queries"}', "1x60 stale", "1x120"),
]


def test_each_rule_fires_alone_and_only_when_it_should(tmp_path):
    def case(series, values, alerts):
        return {"interval": "1m", "input_series": [{"series": series, "values": values}],
                "promql_expr_test": [{
                    "expr": 'count by (alertname) (ALERTS{alertstate="firing"})', "eval_time": "2h",
                    "exp_samples": [{"labels": f'{{alertname="{name}"}}', "value": 1}
                                    for name in alerts]}]}

    assert re.findall(r"alert: (\w+)", RULES.read_text()) == [name for name, *_ in ALERTS]
    (tmp_path / "cases.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": [
        one for name, series, good, bad in ALERTS
        for one in (case(series, good, []), case(series, bad, [name]))]}))
    promtool("check", "rules", RULES)
    promtool("test", "rules", tmp_path / "cases.yml")
