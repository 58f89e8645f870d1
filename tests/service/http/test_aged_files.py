"""Certificates and revocation lists that are out of date are reported, and stop no fire alarm."""
import contextlib
import signal
import ssl

import pytest

from helpers.cfats_operator import Operator, alarm
from helpers.health import metrics, problems
from helpers.jws_signing import Signer
from helpers.processes import wait_until
from helpers.soap_client import envelope, event
from helpers.tls_certificates import Identity
from helpers.users import UserClient, add_users

YEAR = 365
FIRST, SECOND = (Identity(name, last_day=YEAR) for name in ("first", "second"))
SERVER = Identity("logger", FIRST, last_day=YEAR)


def tls_settings(folder, **files):
    files = {"certificate": SERVER.chain + SERVER.key_pem, **files}
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return {f"tls.{name}": folder / name for name in files}


def client(logger, token=None, identity=None):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    tls.check_hostname, tls.verify_mode = False, ssl.CERT_NONE
    if identity:
        (logger.folder / "client.pem").write_bytes(identity.key_pem + identity.chain)
        tls.load_cert_chain(logger.folder / "client.pem")
    return UserClient(logger, token, tls)


def add_chief(logger):
    chief, _ = add_users(logger, ("chief", "admin"), ("chfe", "log", "--certificate", "chfe"))
    return client(logger, chief.token)


def assert_alarms_are_taken(logger):
    with Operator(logger) as operator:
        operator.open().send(alarm(2))
        assert operator.expect("Acknowledge").ok


@pytest.mark.parametrize("days, words", [
    ((-9, -1), "expired at"), ((1, YEAR), "is not valid until"), ((-9, 20), "expires at")])
def test_every_file_at_once(new_logger, tmp_path, days, words):
    dates = {"first_day": days[0], "last_day": days[1]}
    authority = Identity("aged", **dates)
    server = Identity("logger", FIRST, **dates)
    signer = Signer("signer", days=days).save(tmp_path / "signer", with_key=True)
    logger = new_logger({
        **tls_settings(tmp_path, certificate=server.chain + server.key_pem,
                       client_authority=FIRST.chain + authority.chain,
                       client_revocations=authority.revocations(days=days)),
        "rest.key": signer, "rest.certificate": signer, "rest.trust": signer,
        "rest.x5u_authority": signer})
    assert_alarms_are_taken(logger)
    chief = add_chief(logger)
    chief.log()
    found = problems(chief)
    assert set(found) == {"certificate", "client_authority", "signing_certificate", "signing_trust",
                          *["revocations"] * (words != "expires at")}
    assert all(words in sentence for sentence in found.values())

    # The certificate that is out of date does not hold back the other files.
    tls_settings(tmp_path, certificate=server.chain + server.key_pem,
                 client_authority=FIRST.chain + Identity("first", last_day=-1).chain,
                 client_revocations=FIRST.revocations())
    logger.process.send_signal(signal.SIGHUP)
    wait_until(lambda: set(problems(chief)) == {"certificate", "signing_certificate",
                                                "signing_trust"})
    tls_settings(tmp_path)
    assert "certificate" in problems(chief)
    logger.process.send_signal(signal.SIGHUP)
    wait_until(lambda: "certificate" not in problems(chief))


def test_a_revocation_list_ages_and_is_renewed(new_logger, tmp_path):
    stale, other = FIRST.revocations(days=(-2, -1 / 24)), SECOND.revocations()
    logger = new_logger(tls_settings(tmp_path, client_authority=FIRST.chain + SECOND.chain,
                                     client_revocations=stale + other))
    chief, identity = add_chief(logger), Identity("chfe", FIRST)
    element = client(logger, identity=identity)

    def renew(lists, outcome="changed revocation lists are in use"):
        before = logger.stderr().count(outcome)
        (tmp_path / "new").write_bytes(lists + other)
        (tmp_path / "new").rename(tmp_path / "client_revocations")
        wait_until(lambda: logger.stderr().count(outcome) > before)

    def assert_only_its_certificates_are_refused():
        answer = element.send(event())
        assert answer.status == 401 and "revocation list" in answer.cause
        assert client(logger, chief.token, identity).log()
        assert client(logger, identity=Identity("chfe", SECOND)).log()
        assert list(problems(chief)) == ["revocations"]
        assert_alarms_are_taken(logger)

    assert_only_its_certificates_are_refused()
    renew(stale + FIRST.revocations())
    wait_until(lambda: not problems(chief))
    assert element.log()
    for lists in (stale, Identity("first").revocations(), FIRST.revocations(days=(1, 2))):
        renew(lists, "old revocation lists stay in use")
        assert element.log()

    with contextlib.closing(element.connect()) as held:
        def post():
            held.request("POST", "/Logging", envelope(event()))
            with held.getresponse() as response:
                return response.read() and response.status
        assert post() == 200
        renew(FIRST.revocations(identity))
        assert post() == 401

    # A slow machine may find the list stale already, and rightly keep the one before it.
    def load_short_list():
        before = logger.stderr().count("are in use")
        renew(FIRST.revocations(days=(-1, 3 / 86400)), "revocation lists")
        return logger.stderr().count("are in use") > before
    wait_until(load_short_list)
    wait_until(lambda: problems(chief))
    assert_only_its_certificates_are_refused()
    assert metrics(chief)["valid_until_timestamp_seconds revocations"] > 0
