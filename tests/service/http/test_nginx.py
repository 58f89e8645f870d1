"""The service behind Debian's nginx: with the shipped block, and with a default proxy_pass."""
import http.client
import ipaddress

import pytest
import requests
import zeep
from cryptography import x509
from selenium.webdriver.common.keys import Keys

from helpers.browser import Browser
from helpers.cfats_operator import Operator, alarm
from helpers.feed_client import Subscriber
from helpers.nginx import nginx, reserved_port
from helpers.paths import REPO
from helpers.processes import run_program
from helpers.soap_client import Client, new_call
from helpers.tls_certificates import AUTHORITY, Identity, context
from helpers.users import add_user


class ProxyClient(Client):
    """Calls a service under a path, and over TLS if it has a token."""

    def __init__(self, port, prefix, token=None):
        self.port, self.prefix, self.token = port, prefix, token
        self.root = f"http{'s' if token else ''}://127.0.0.1:{port}{prefix}"

    def connect(self):
        prefix, token = self.prefix, self.token

        class Connection(http.client.HTTPSConnection if token else http.client.HTTPConnection):
            def putrequest(self, method, path, **options):
                super().putrequest(method, prefix + path, **options)
                if token:
                    self.putheader("Authorization", f"Bearer {token}")

        return Connection("127.0.0.1", self.port, timeout=30,
                          **({"context": context()} if token else {}))


@pytest.fixture(scope="module")
def shipped(module_logger, tmp_path_factory):
    folder = tmp_path_factory.mktemp("nginx")
    server = Identity("proxy", AUTHORITY, names=[x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    (folder / "pair.pem").write_bytes(server.chain + server.key_pem)
    (folder / "authority.pem").write_bytes(AUTHORITY.chain)
    logger = module_logger()
    token = add_user(logger, "chief", "admin").token
    logger.stop()
    with reserved_port() as port:
        client = ProxyClient(port, "/logger", token)
        client.logger, client.authority = logger, str(folder / "authority.pem")
        logger.settings |= {"service.public_url": client.root + "/", "tls.proxy": "yes"}
        logger.start()
        block = (REPO / "contrib/examples/nginx.conf").read_text()
        for old, new in {"127.0.0.1:8911": f"127.0.0.1:{logger.port}",
                         "listen 443": f"listen 127.0.0.1:{port}",
                         "/etc/ssl/certs/psap.example.pem": f"{folder}/pair.pem",
                         "/etc/ssl/private/psap.example.key": f"{folder}/pair.pem"}.items():
            assert block.count(old) == 1
            block = block.replace(old, new)
        with nginx(folder, block):
            yield client


def test_a_generated_client_follows_the_wsdl(shipped):
    session = requests.Session()
    session.trust_env, session.verify, session.auth = False, shipped.authority, ("", shipped.token)
    call = new_call()
    log_id = shipped.log(call=call)
    for query in ("wsdl", "singleWsdl"):
        address = f"{shipped.root}/Logging?{query}"
        assert f'location="{shipped.root}/Logging"' in session.get(address).text
        client = zeep.Client(address, transport=zeep.Transport(session=session))
        with client.settings(raw_response=True):
            assert log_id in client.service.ListLogEventsByCallId(call).text
    assert shipped.get("/Logging/v1/openapi.json").json()["servers"] == [
        {"url": f"{shipped.root}/Logging/v1"}]


def test_large_events_and_the_feed(shipped):
    text = "x" * (2 << 20)
    with Subscriber(shipped) as feed:
        log_id = shipped.log("EIDD", text=text)
        assert feed.until(log_id)
    assert shipped.retrieve(log_id)[-1][0].text == text
    assert shipped.post(iter([bytes(1 << 20)] * 5)).code == 461


def test_the_console_under_a_sub_path(shipped, tmp_path):
    page = Browser(shipped.root, tmp_path)
    try:
        page.driver.execute_cdp_cmd("Security.setIgnoreCertificateErrors", {"ignore": True})
        page.driver.get(shipped.root)
        page.find("input[name=token]").send_keys(shipped.token, Keys.ENTER)
        page.click("nav a", "Alarm links")
        [cookie] = page.driver.get_cookies()
        assert (cookie["path"], cookie["secure"]) == ("/logger/", True)
        page.find("main", "Listening")
        with Operator(shipped.logger) as operator:
            operator.open().send(alarm(2))
            page.click(".live .result")
        page.find("a[download]")
        addresses = page.run(
            "return [...performance.getEntriesByType('resource').map(entry => entry.name),"
            "...[...document.querySelectorAll('a[href]')].map(link => link.href)]")
        assert [one for one in addresses if one.startswith("https://127.0.0.1")
                and not one.startswith(shipped.root + "/")] == []
        page.click("button", "Sign out")
        page.find("input[name=token]")
        assert page.driver.get_cookies() == [] and page.console_errors() == []
    finally:
        page.driver.quit()


def test_a_default_proxy_pass(new_logger, tmp_path):
    with reserved_port() as port:
        client = ProxyClient(port, "/a/b")
        logger = new_logger({"service.public_url": client.root})
        with nginx(tmp_path, f"server {{ listen 127.0.0.1:{port}; location /a/b/ {{"
                             f" proxy_pass http://127.0.0.1:{logger.port}/; }} }}"):
            with Subscriber(client, "?alarms=live") as feed, Operator(logger) as operator:
                operator.open().send(alarm(2))
                assert feed.next()["alarm"]["live"]
            assert f'schemaLocation="{client.root}/schemas/' in client.get("/Logging").body.decode()
            for origin, status in [(f"http://127.0.0.1:{port}", 200), ("http://a.example", 403)]:
                assert client.http("DELETE", "/api/session", None,
                                   {"Origin": origin}).status == status


def test_the_address_is_written_as_a_browser_would(new_logger):
    logger = new_logger({"service.public_url": "HTTP://LocalHost:80/Logs/./i3//"})
    assert b'location="http://localhost/Logs/i3/Logging"' in logger.get("/Logging").body


@pytest.mark.parametrize("url, complaint", [
    ("psap.example/logger", "is not like"), ("https://", "is not like"),
    ("https:///logger", "is not like"), ("https://psap.example:port", "is not like"),
    ("https://psap.example/?a=b", "is not like"), ("https://a:b@psap.example", "is not like"),
    ('https://psap.example/a"b', "is not like"), ("https://psap.example/a;b", "is not like"),
    ("http://psap.example", "must start with https"),
    ("http://127.0.0.1.example", "must start with https"),
    ("https://psap.example", "needs tls.proxy")])
def test_a_wrong_address_stops_the_start(new_logger, url, complaint):
    logger = new_logger(database=None, start=False)
    result = run_program(*logger.command()[1:], f"--set=service.public_url={url}")
    assert result.returncode != 0 and complaint in result.stderr
