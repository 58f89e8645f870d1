"""A service with no users, and what it still refuses."""
import pytest

from helpers.soap_client import envelope, event, new_call


def test_it_says_that_it_is_open_and_its_senders_are_anonymous(logger):
    assert "open to every program on this machine" in logger.banner
    assert logger.facts(logger.log())["sender"] == "anonymous"


@pytest.mark.parametrize("headers", [
    {"Host": "localhost"}, {"Host": "LOCALHOST:80"}, {"Host": "[::1]:8911"}, {"Host": "127.0.0.2"},
    {"Host": "localhost:8911", "Origin": "http://localhost:8911"},
    {"Sec-Fetch-Site": "same-origin"}, {"Sec-Fetch-Site": "none"},
], ids=str)
def test_a_local_request_is_accepted(logger, headers):
    logger.post(envelope(event()), headers).okay()


@pytest.mark.parametrize("headers, cause", [
    ({"Host": "attacker.example"}, "Host"),
    ({"Host": "127.0.0.1.attacker.example:8911"}, "Host"),
    ({"Host": "localhost:1@attacker.example"}, "Host"),
    ({"Host": "attacker.example", "Origin": "http://attacker.example"}, "Host"),
    ({"Origin": "http://attacker.example"}, "another site"),
    ({"Origin": "http://127.0.0.1:1"}, "another site"),
    ({"Origin": "null"}, "another site"),
    ({"Sec-Fetch-Site": "cross-site"}, "another site"),
    ({"Sec-Fetch-Site": "same-site"}, "another site"),
], ids=str)
def test_a_foreign_host_or_site_is_refused(logger, headers, cause):
    call = new_call()
    answer = logger.post(envelope(event(call=call)), headers)
    assert (answer.status, answer.fault) == (403, "soap:Client")
    assert cause in answer.cause
    assert logger.ask("ListLogEventsByCallId", call=call).code == 518
    for path in [f"/api/events/{logger.log()}", "/api/feed", "/api/calls", "/healthz"]:
        assert logger.get(path, headers).status == 403


def test_a_link_on_another_site_opens_only_a_public_page(logger):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert logger.get("/Logging?wsdl", link).status == 200
    assert logger.get(f"/api/events/{logger.log()}", link).status == 403
