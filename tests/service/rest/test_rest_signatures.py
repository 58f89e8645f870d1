"""Signatures on posted events, certificates fetched by x5u, and the logger's own JWS."""
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ed25519

from helpers.jws_signing import CertificateServer, Signer
from helpers.processes import wait_until
from helpers.rest_client import Rest, decode, encode, event, unsigned
from helpers.soap_client import NS

ROOT = Signer("authority.example")  # with no basicConstraints, as test roots are
STATE = Signer("state.example", ROOT, is_authority=True)
SIGNER = Signer("chfe.psap.example", STATE)
LOGGER = Signer("logger.psap.example", STATE)
PINNED = Signer("pinned.example", is_authority=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("certificates")


@pytest.fixture(scope="module")
def server(folder):
    with CertificateServer(folder) as server:
        yield server


@pytest.fixture(scope="module")
def settings(folder, server):
    (folder / "trust.pem").write_bytes(ROOT.pem + PINNED.pem)
    own = LOGGER.save(folder / "logger.pem", with_key=True)
    return {"rest.trust": folder / "trust.pem", "rest.key": own, "rest.certificate": own,
            "rest.x5u_seconds": 60, **server.settings()}


@pytest.fixture(scope="module")
def logger(module_logger, settings):
    return module_logger(settings)


def verdict_of(logger, jws):
    """Returns the sealed verdict, and the cause that the sender is told."""
    rest = Rest(logger)
    response = rest.post(jws)
    log_id = response.json()["logEventId"]
    facts = logger.facts(log_id)
    verdict = json.loads(facts["context"]).get("signature")
    has_failed = verdict not in ("valid", None)
    assert response.status == (434 if has_failed else 201)
    assert any("did not verify" in note for note in facts["notes"]) == has_failed
    assert logger.retrieve(log_id).findtext(".//i3l:Verdict", None, NS) == verdict
    assert rest.fetch(log_id) == jws
    return verdict, response.json().get("error", "")


def named(*names):
    return Signer("somebody", ROOT, extensions=[x509.SubjectAlternativeName(names)])


def pca_identity(text):
    return x509.OtherName(x509.ObjectIdentifier("1.3.6.1.4.1.55670.1.1"),
                          bytes([12, len(text)]) + text.encode())


def x5c(*holders, **more):
    return {"x5c": [holder.base64 for holder in holders], **more}


EVENT = event(agencyAgentId="ann@psap.example")
ONLY_CERTIFIES = x509.KeyUsage(False, False, False, False, False, True, False, False, False)
CASES = {
    "unsigned": (None, unsigned(EVENT)),
    "element": ("valid", SIGNER.sign(EVENT)),
    "without the root": ("valid", SIGNER.sign(EVENT, x5c(SIGNER, STATE))),
    "the root itself": ("valid", ROOT.sign(event(agencyId="Authority.Example"))),
    "Ed25519": ("valid", Signer("psap.example", ROOT,
                                key=ed25519.Ed25519PrivateKey.generate()).sign(EVENT)),
    "DNS name": ("valid", named(x509.DNSName("psap.example")).sign(EVENT)),
    "agent": ("valid", named(x509.RFC822Name("ann@psap.example")).sign(EVENT)),
    "PCA name": ("valid", named(pca_identity("elementId/chfe.psap.example/CHFE")).sign(EVENT)),
    "PCA owner": ("wrong-signer", named(pca_identity("elementId/b.example/BCF/psap.example"))
                  .sign(EVENT)),
    "another name": ("wrong-signer", Signer("psap.example.org", ROOT).sign(EVENT)),
    "altered": ("bad-signature", {**SIGNER.sign(EVENT), "payload": encode(event())}),
    "another key": ("bad-signature", LOGGER.sign(EVENT, x5c(*SIGNER.chain))),
    "no signature": ("bad-signature", {**SIGNER.sign(EVENT), "signature": ""}),
    "crit": ("bad-signature", SIGNER.sign(EVENT, x5c(*SIGNER.chain, crit=["b64"]))),
    "no certificate": ("no-certificate", SIGNER.sign(EVENT, {})),
    "empty x5c": ("bad-certificate", SIGNER.sign(EVENT, x5c())),
    "long chain": ("bad-certificate", SIGNER.sign(EVENT, x5c(*SIGNER.chain, *[ROOT] * 6))),
    "key usage": ("bad-certificate",
                  Signer("psap.example", ROOT, extensions=[ONLY_CERTIFIES]).sign(EVENT)),
    "missing link": ("untrusted", SIGNER.sign(EVENT, x5c(SIGNER))),
    "root's name": ("untrusted", Signer("psap.example", Signer("authority.example")).sign(EVENT)),
    "expired": ("untrusted", Signer("psap.example", ROOT, days=(-3, -1)).sign(EVENT)),
    "issued by a signer": ("untrusted", Signer("psap.example", SIGNER).sign(EVENT)),
    "issued by no authority": ("untrusted", Signer("psap.example", PINNED).sign(EVENT)),
}


@pytest.mark.parametrize("case", CASES)
def test_every_event_is_stored_with_its_verdict(logger, case):
    verdict, jws = CASES[case]
    assert verdict_of(logger, jws)[0] == verdict


def test_a_certificate_is_fetched_once_and_checked_against_its_thumbprint(logger, server):
    url = server.publish(SIGNER.chain_pem())
    for _ in range(2):
        assert verdict_of(logger, SIGNER.sign(event(), {"x5u": url}))[0] == "valid"
    assert server.count(url) == 1
    for name, holder, verdict in [("x5t#S256", SIGNER, "valid"), ("x5t#256", SIGNER, "valid"),
                                  ("x5t#256", LOGGER, "bad-certificate")]:
        jws = SIGNER.sign(EVENT, {"x5u": url, name: holder.thumbprint})
        assert verdict_of(logger, jws)[0] == verdict


def test_only_a_small_page_at_a_configured_host_is_fetched(logger, server, tmp_path):
    good = server.publish(SIGNER.chain_pem())
    with CertificateServer(tmp_path) as other:
        elsewhere = other.publish(SIGNER.chain_pem())
        for url, cause in [
            (elsewhere, "not in rest.x5u_hosts"),
            (good.replace("https", "http"), "not an https URL"),
            (elsewhere.replace("//", f"//{server.host}@"), "not an https URL"),
            (server.publish(b"", 302, {"Location": good}), "answered 302"),
            (server.publish(b"", 404), "answered 404"),
            (server.publish(b"<html/>"), "no certificate"),
            (server.publish(SIGNER.chain_pem() + b"\n" * 70000), "past the limit"),
        ]:
            verdict, error = verdict_of(logger, SIGNER.sign(EVENT, {"x5u": url}))
            assert verdict == "not-fetched" and cause in error, url
        assert other.count(elsewhere) == server.count(good) == 0


def test_a_slow_fetch_holds_up_only_its_own_events(logger, server):
    release = threading.Event()
    slow = server.publish(SIGNER.chain_pem(), release=release)
    quick = server.publish(SIGNER.chain_pem())
    rest = Rest(logger)
    with ThreadPoolExecutor(12) as senders:
        waiting = [senders.submit(rest.store, SIGNER.sign(event(), {"x5u": slow}))
                   for _ in range(12)]
        try:
            wait_until(lambda: server.count(slow))
            rest.log()
            rest.store(SIGNER.sign(event(), {"x5u": quick}))
            assert not any(post.done() for post in waiting)
        finally:
            release.set()
    assert len({post.result() for post in waiting}) == 12 and server.count(slow) == 1


def test_a_fetch_needs_a_prompt_and_trusted_server(new_logger, settings, server, tmp_path):
    release = threading.Event()
    with CertificateServer(tmp_path) as other_server:
        logger = new_logger({**settings, "rest.x5u_seconds": 0.3,
                             "rest.x5u_hosts": f"{server.host}, {other_server.host}"})
        slow = server.publish(b"", release=release)
        untrusted = other_server.publish(SIGNER.chain_pem())
        assert "Timeout" in verdict_of(logger, SIGNER.sign(EVENT, {"x5u": slow}))[1]
        assert verdict_of(logger, SIGNER.sign(EVENT, {"x5u": untrusted}))[0] == "not-fetched"
        assert other_server.count(untrusted) == 0
    release.set()


def test_an_xml_event_comes_back_signed(logger):
    log_id = logger.log("SIPMessage", text="words", sender="logger.psap.example")
    jws = Rest(logger).fetch(log_id)
    assert json.loads(decode(jws["protected"])) == {"alg": "EdDSA", **x5c(*LOGGER.chain)}
    LOGGER.key.public_key().verify(decode(jws["signature"]),
                                   f"{jws['protected']}.{jws['payload']}".encode())
    assert verdict_of(logger, jws)[0] == "valid"
    logger.run("verify")


def test_a_bad_setting_is_named_at_the_start(new_logger, settings, folder):
    logger = new_logger(start=False)
    plain = logger.settings
    small = Signer("a", key=ed25519.Ed25519PrivateKey.generate()).save(folder / "small.pem", True)
    (folder / "cut.pem").write_bytes(ROOT.pem + SIGNER.pem[:200])
    for changes, cause in [
        ({"rest.trust": folder / "absent.pem"}, "rest.trust"),
        ({"rest.trust": folder / "cut.pem"}, "number 2 cannot be read"),
        ({"rest.trust": None}, "rest.x5u_hosts needs rest.trust"),
        ({"rest.x5u_hosts": "https://certificates.example"}, "not HOST or HOST:PORT"),
        ({"rest.x5u_authority": folder / "cut.pem"}, "rest.x5u_authority"),
        ({"rest.key": None}, "together"),
        ({"rest.key": small}, "no Ed448 private key"),
        ({"rest.certificate": folder / "trust.pem"}, "is not rest.key's"),
    ]:
        logger.settings = {**plain, **settings, **changes}
        assert cause in logger.refusal()
