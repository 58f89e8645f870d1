"""HTTPS, client certificates, and listening beyond loopback. All traffic is on loopback."""
import contextlib
import signal
import ssl
import types
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID

from helpers.feed_client import Subscriber
from helpers.processes import wait_until
from helpers.soap_client import envelope, event, open_socket
from helpers.tls_certificates import AUTHORITY, Identity, context
from helpers.users import UserClient, add_user, add_users, remove_user, user_command

SERVER = Identity("logger", AUTHORITY, key=rsa.generate_private_key(65537, 2048))
REVOKED = Identity("chfe.example", AUTHORITY)


def tls_settings(folder):
    files = {"certificate": SERVER.chain, "key": SERVER.key_pem,
             "client_authority": AUTHORITY.chain,
             "client_revocations": AUTHORITY.revocations(REVOKED)}
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return {f"tls.{name}": folder / name for name in files}


def handshake(logger, tls):
    with tls.wrap_socket(open_socket(logger)) as peer:
        return types.SimpleNamespace(
            version=peer.version(), cipher=peer.cipher()[0],
            certificate=x509.load_der_x509_certificate(peer.getpeercert(True)))


@pytest.fixture(scope="module")
def service(module_logger, tmp_path_factory):
    logger = module_logger(tls_settings(tmp_path_factory.mktemp("tls")))
    admin, element = add_users(logger, ("chief", "admin"),
                               ("chfe", "log", "--certificate", "CHFE.example"))
    assert element.token == ""
    return UserClient(logger, admin.token, context())


def test_large_and_simultaneous_requests_and_the_feed(service):
    text = "x" * (3 << 20)
    with Subscriber(service) as feed, ThreadPoolExecutor(8) as clients:
        log_ids = list(clients.map(lambda _: service.log(), range(40)))
        large = service.log("EIDD", text=text)
        assert {record["logId"] for record in feed.until(large)} == {*log_ids, large}
    assert service.retrieve(large)[-1][0].text == text
    assert service.post(bytes(5 << 20)).code == 461


def test_the_addresses_follow_the_scheme(service):
    assert f"SOAP:  https://127.0.0.1:{service.port}/Logging" in service.logger.banner
    wsdl = service.get("/Logging?wsdl").body.decode()
    assert f'location="https://127.0.0.1:{service.port}/Logging"' in wsdl
    assert f'schemaLocation="https://127.0.0.1:{service.port}/schemas/' in wsdl
    with pytest.raises(ConnectionError):
        service.logger.get("/healthz")


@pytest.mark.parametrize("version, ciphers, is_taken", [
    ("TLSv1_3", "ALL", True), ("TLSv1_2", "ECDHE+AESGCM", True), ("TLSv1_2", "CHACHA20", True),
    ("TLSv1_2", "kRSA", False), ("TLSv1_2", "ALL:!AESGCM:!CHACHA20", False),
    ("TLSv1_1", "ALL", False), ("TLSv1", "ALL", False)])
def test_versions_and_forward_secrecy(service, version, ciphers, is_taken):
    tls = context()
    tls.set_ciphers(f"{ciphers}:@SECLEVEL=0")
    with warnings.catch_warnings(action="ignore"):
        tls.minimum_version = tls.maximum_version = ssl.TLSVersion[version]
    if is_taken:
        assert handshake(service, tls).version == version.replace("_", ".")
    else:
        with pytest.raises((ssl.SSLError, ConnectionError)) as failure:
            handshake(service, tls)
        assert "NO_PROTOCOLS" not in str(failure.value) and "NO_CIPHERS" not in str(failure.value)


@pytest.mark.parametrize("version", ["TLSv1_2", "TLSv1_3"])
@pytest.mark.parametrize("identity", [
    Identity("chfe.example", AUTHORITY),
    Identity("other", AUTHORITY, names=[x509.DNSName("a.example"), x509.DNSName("Chfe.Example")],
             purpose=ExtendedKeyUsageOID.CLIENT_AUTH),
    Identity("chfe.example", Identity("deputy", AUTHORITY, is_authority=True)),
], ids=["common name", "alternative name", "by an intermediate"])
def test_a_client_certificate_is_a_user(service, tmp_path, identity, version):
    element = UserClient(service, tls=context(identity, tmp_path))
    element.tls.maximum_version = ssl.TLSVersion[version]
    log_id = element.log()
    assert service.facts(log_id)["sender"] == "chfe"
    assert element.ask("RetrieveLogEvent", log_id=log_id).status == 403


@pytest.mark.parametrize("identity, cause", [
    (None, "credentials are needed"),
    (Identity("chfe.example"), "NOT trusted"),
    (Identity("chfe.example", Identity("authority")), "NOT trusted"),
    (Identity("chfe.example", Identity("no authority", AUTHORITY)), "NOT trusted"),
    (Identity("chfe.example", AUTHORITY, last_day=-1), "expired"),
    (REVOKED, "revoked"),
    (Identity("chfe.example", AUTHORITY, purpose=ExtendedKeyUsageOID.SERVER_AUTH), "purpose"),
    (Identity("chief", AUTHORITY), "no user has the certificate name chief"),
    (Identity("chfe.example", AUTHORITY, names=[x509.DNSName("a.example")]), "name a.example"),
    (Identity("chfe.example\0.other.example", AUTHORITY), "name"),
], ids=["none", "self-signed", "another authority", "by a leaf", "expired", "revoked", "a server's",
        "a token user's name", "common name outranked", "NUL"])
def test_any_other_certificate_is_unauthenticated(service, tmp_path, identity, cause):
    answer = UserClient(service, tls=context(identity, tmp_path)).send(event())
    assert answer.status == 401
    assert cause in answer.cause


def test_a_certificate_name_belongs_to_one_user(service):
    result = user_command(service.logger, "add", "second", "--role", "admin", "--certificate",
                          "chfe.example")
    assert result.returncode == 1 and "chfe has that certificate" in result.stderr


def test_sighup_loads_good_files_and_keeps_the_old_for_bad(new_logger, tmp_path):
    logger = new_logger(tls_settings(tmp_path))
    add_user(logger, "chfe", "log", "--certificate", "chfe.example")
    client, renewed = Identity("chfe.example", AUTHORITY), Identity("renewed", AUTHORITY)

    def reload(outcome, **files):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content)
        before = logger.stderr().count(outcome)
        logger.process.send_signal(signal.SIGHUP)
        wait_until(lambda: logger.stderr().count(outcome) > before)
        return handshake(logger, context()).certificate

    def post(connection):
        connection.request("POST", "/Logging", envelope(event()))
        response = connection.getresponse()
        response.read()
        return response.status

    with contextlib.closing(UserClient(logger, tls=context(client, tmp_path)).connect()) as held:
        assert post(held) == 200
        expired = Identity("expired", AUTHORITY, last_day=-1)
        for files in [{"certificate": b"junk"}, {"certificate": renewed.chain},
                      {"certificate": expired.chain, "key": expired.key_pem}]:
            assert reload("old certificates stay in use", **files) == SERVER.certificate
        assert reload("loaded again", certificate=renewed.chain,
                      key=renewed.key_pem) == renewed.certificate
        assert post(held) == 200
        reload("loaded again", client_revocations=AUTHORITY.revocations(client))
        assert post(held) == 401


@pytest.mark.parametrize("change, complaint", [
    ({"tls.certificate": None}, "need tls.certificate"),
    ({"tls.client_authority": None}, "needs tls.client_authority"),
    ({"tls.key": "/nonexistent.pem"}, "/nonexistent.pem"),
    ({"tls.key": None}, "a certificate and its key"),
    ({"tls.client_authority": __file__}, "must hold the certificates"),
    ({"tls.client_revocations": __file__}, "revocation lists"),
])
def test_bad_files_stop_the_start(new_logger, tmp_path, change, complaint):
    settings = {**tls_settings(tmp_path), **change}
    assert complaint in new_logger(settings, database=None, start=False).refusal()


def test_listening_beyond_loopback_needs_tls_and_credentials(new_logger, tmp_path):
    logger = new_logger({"service.listen": "0.0.0.0:0", **tls_settings(tmp_path)}, start=False)
    assert "user add" in logger.refusal()
    admin = UserClient(logger, add_user(logger, "chief", "admin").token, context())
    logger.start()
    admin.log()
    remove_user(logger, "chief")
    assert UserClient(logger, tls=context()).send(event()).status == 401


def test_a_proxy_stands_for_tls_but_not_for_credentials(new_logger):
    logger = new_logger({"tls.proxy": "yes"}, start=False)
    assert "user add" in logger.refusal()
    admin = add_user(logger, "chief", "admin")
    logger.settings = {**logger.settings, "service.listen": "0.0.0.0:0", "tls.proxy": "no"}
    assert "tls.proxy" in logger.refusal()
    logger.settings["tls.proxy"] = "yes"
    public = {"Host": "logger.psap.example", "Origin": "https://logger.psap.example"}
    assert b'"https://logger.psap.example/Logging"' in logger.start().get("/Logging", public).body
    admin.post(envelope(event()), public).okay()
    assert logger.send(event()).status == 401
