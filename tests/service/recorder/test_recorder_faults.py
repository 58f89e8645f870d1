"""The recorder through crashes, an unavailable logger, and its start and stop."""
import contextlib
import hashlib
import itertools
import os
import re
import resource
import signal
import subprocess

import pytest
from cryptography import x509

from helpers.paths import REPO
from helpers.processes import PROGRAM, wait_until
from helpers.siprec_client import AUDIO, TEXT, Recorder, Session, events, noise, rtp, sdp
from helpers.soap_client import Client
from helpers.tls_certificates import AUTHORITY, Identity, context
from helpers.users import UserClient, add_users

CONTRIB = REPO / "contrib"


def counts(logged):
    return {kind: len(each) for kind, each in logged.items()}


def test_kill_loses_nothing_and_the_next_start_logs_the_end(logger):
    with Recorder(logger) as recorder, Session(recorder.ports["SIP"]) as session:
        session.ask("INVITE", sdp(AUDIO, TEXT))
        session.packet(rtp(1, 0, b"first\n", kind=98), 1)
        starts = events(logger, session.call, until="SIPMessage")["StartRecMedia"]
        session.packet(rtp(2, 300, b"half a li", kind=98), 1)
        session.play(noise(1, 1600))
        wait_until(lambda: len(starts[0].sound()) == 1600 and b"half" in starts[1].path.read_bytes()
                   and list(logger.data_dir.glob("recorder/open/*.logged"))
                   and not list(logger.data_dir.glob("recorder/outbox/*")))
        assert logger.get("/healthz").json()["recorder"] == "running"
        recorder.kill()
        assert b"i3logger_recorder_up 0" in logger.get("/metrics").body
        recorder.start()
        logged = events(logger, session.call)
        assert "without warning" in recorder.stderr()
    assert [each["Text"] for each in logged["SIPMessage"]] == ["first", "half a li"]
    assert logged["EndRecCall"][0]["Reason"].startswith("interrupted")
    assert counts(logged)["EndRecMedia"] == 2 and starts[0].sound() == noise(1, 1600)
    for end in logged["EndRecMedia"]:
        assert end["Outcome"] == "interrupted"
        assert end["Sha256"] == hashlib.sha256(end.path.read_bytes()).hexdigest()


def test_silence_ends_a_session_only_at_its_limit_and_full_disks_are_reported(logger):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))

    recorder = Recorder(logger, {"silence_seconds": 2})
    with contextlib.ExitStack() as stack:
        stack.callback(recorder.start(preexec_fn=small_files).stop)
        session = stack.enter_context(Session(recorder.ports["SIP"], "TCP"))
        session.ask("INVITE", sdp(AUDIO))
        resource.prlimit(recorder.process.pid, resource.RLIMIT_FSIZE, (5000, 5000))
        session.play(noise(1, 8000))
        session.await_bye()
        logged = events(logger, session.call)
        assert logged["EndRecCall"][0]["Reason"].startswith("failed; nothing came for")
        assert "could not be written" in logged["EndRecMedia"][0]["Reason"]

        resource.prlimit(recorder.process.pid, resource.RLIMIT_FSIZE, (100, 5000))
        with Session(recorder.ports["SIP"]) as refused:
            assert "cannot write" in refused.ask("INVITE", sdp(AUDIO), status=503)


def test_tls_on_both_sides_and_events_wait_for_the_logger(new_logger, postgres, tmp_path):
    server = Identity("localhost", AUTHORITY, names=[x509.DNSName("localhost")])
    (tmp_path / "pair").write_bytes(server.chain + server.key_pem)
    (tmp_path / "authority").write_bytes(AUTHORITY.chain)
    logger = new_logger({"tls.certificate": tmp_path / "pair"})
    chief, element = add_users(logger, ("chief", "admin"), ("srs", "log"))
    (tmp_path / "token").write_text(element.token + "\n")
    recorder = Recorder(logger, {
        "sips_listen": "127.0.0.1:0", "tls.certificate": tmp_path / "pair",
        "authority": tmp_path / "authority"}, f"https://localhost:{logger.port}")
    with recorder:
        session = Session(recorder.ports["SIPS"], "TLS", tls=context())
        assert "transport=tls" in session.ask("INVITE", sdp(AUDIO))
        session.play(noise(1, 320))
        wait_until(lambda: "answered 401" in recorder.stderr())
        recorder.process.terminate()
        with session:
            session.await_bye()

    recorder.settings["token_file"] = tmp_path / "token"
    postgres.stop()
    with recorder:
        wait_until(lambda: "answered 503" in recorder.stderr())
        postgres.start()
        wait_until(lambda: "has taken the events" in recorder.stderr())
    reader = UserClient(logger, chief.token, context())
    logged = events(reader, session.call)
    assert counts(logged) == dict.fromkeys(
        ["StartRecCall", "StartRecMedia", "EndRecMedia", "EndRecCall"], 1)
    assert logged["EndRecMedia"][0]["Packets"] == "2"


@pytest.mark.parametrize("settings, status, cause", [
    ({"logger": "nowhere"}, 2, "not an address"), ({"sip": "1"}, 2, "no setting"),
    ({"sip_listen": "0.0.0.0:0"}, 1, "recorder.peers"), ({"peers": "all"}, 1, "recorder.peers"),
    ({"sips_listen": "127.0.0.1:0"}, 1, "needs tls.certificate"),
    ({"first_port": 3001, "last_port": 3002}, 1, "no pair of ports")])
def test_wrong_settings(logger, settings, status, cause):
    result = subprocess.run(Recorder(logger, settings).command(), capture_output=True, text=True,
                            timeout=60)
    assert result.returncode == status and cause in result.stderr


def recorder_of(folder):
    listing = subprocess.run(["ps", "-ww", "-C", "i3recorder", "-o", "pid=,args="], text=True,
                             capture_output=True).stdout
    return [int(line.split()[0]) for line in listing.splitlines() if str(folder) in line]


@contextlib.contextmanager
def running(postgres, folder):
    """What contrib/run does once it has built. Returns the process, a client and an open call."""
    command = ["bash", "-euc", '. "$0/recorder.sh"; serve_with_recorder "$@"', CONTRIB, PROGRAM,
               "--data-dir", folder, "--database", postgres.new_database(), "--listen=127.0.0.1:0",
               "--cfats-listen=127.0.0.1:0", "--set", "recorder.sip_listen=127.0.0.1:0",
               "--set=recorder.rtsp_listen=127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
                          start_new_session=True) as run:
        try:
            banner = "".join(itertools.takewhile(lambda line: line != "ready\n", run.stdout))
            client = Client()
            client.port = int(re.search(r"SOAP: .*:(\d+)/", banner)[1])
            with Session(int(re.search(r"SIP: .*:(\d+)", banner)[1])) as session:
                session.ask("INVITE", sdp(AUDIO))
                yield run, client, session
        finally:
            run.terminate()
    assert run.returncode == 0


def test_run_keeps_the_recorder_beside_the_service(postgres, tmp_path):
    folder = tmp_path / "a folder"
    with running(postgres, folder) as (run, client, session):
        [pid] = recorder_of(folder)
        os.kill(pid, signal.SIGKILL)
        assert "interrupted" in events(client, session.call)["EndRecCall"][0]["Reason"]
        run.terminate()
        assert "CALLS ARE NOT BEING RECORDED" in run.stderr.read()
    assert recorder_of(folder) == []


@pytest.mark.parametrize("send, number", [(os.kill, signal.SIGTERM), (os.killpg, signal.SIGINT)])
def test_run_stops_the_recorder_first(postgres, tmp_path, send, number):
    with running(postgres, tmp_path / "data") as (run, _, session):
        send(run.pid, number)
        session.await_bye()
        said = run.stderr.read()
    assert not list(tmp_path.glob("data/recorder/o*/*")), said
