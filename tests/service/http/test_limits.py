"""Limits, slow clients and long lists."""
import contextlib
import hashlib
import pathlib
import socket
import threading

import pytest

from helpers.processes import wait_until
from helpers.soap_client import (envelope, event, new_call, open_socket, post_head, read_answer,
                                 request)
from helpers.users import UserClient

LIMIT = 4 << 20


def sized(length):
    body = envelope(event("EIDD", text="x")).encode()
    return body.replace(b">x<", b">" + b"x" * (length - len(body) + 1) + b"<")


def refusal_details(logger, answer):
    assert (answer.status, answer.code) == (413, 461)
    assert f"limits.event_bytes is {LIMIT}" in answer.cause
    return logger.facts(answer.refusal_id())["details"]


def test_an_event_at_the_size_limit_is_accepted(logger):
    log_id = logger.post(sized(LIMIT)).okay().ids[0]
    assert logger.original(log_id) == sized(LIMIT)
    assert len(logger.retrieve(log_id)[-1][0].text) > LIMIT - 1000


@pytest.mark.parametrize("length", [LIMIT + 1, 8 * LIMIT])
def test_a_client_that_sends_too_much_before_it_reads_gets_the_refusal(logger, length):
    assert refusal_details(logger, logger.post(sized(length)))["Length"] == str(length)


def test_a_declared_length_is_refused_before_the_body(logger):
    with open_socket(logger) as peer:
        peer.sendall(post_head(10 ** 12))
        assert refusal_details(logger, read_answer(peer))["Length"] == str(10 ** 12)


def test_a_chunked_body_past_the_limit_leaves_its_hash(logger):
    body = sized(LIMIT + 70000)
    details = refusal_details(logger, logger.post(iter([body[:1000], body[1000:]])))
    assert details["Sha256"] == hashlib.sha256(body).hexdigest()


@pytest.mark.parametrize("content, cause", [
    ("<a>" * 20000 + "</a>" * 20000, "100 levels"),
    ("<a/>" * 100001, "100000 nodes"),
    ("<a " + " ".join(f'a{number}=""' for number in range(50000)) + "/>", "256 attributes"),
], ids=["depth", "nodes", "attributes"])
def test_xml_limits(logger, content, cause):
    answer = logger.send(event(extension=content))
    assert answer.fault == "soap:Client"
    assert cause in answer.cause


def test_stalled_clients_hold_up_no_other(logger):
    with contextlib.ExitStack() as peers:
        for start in [b"", b"POST /Log", post_head(LIMIT) + b"<s:Env"] * 100:
            peers.enter_context(open_socket(logger)).sendall(start)
        call = new_call()
        logger.post(sized(LIMIT)).okay()
        log_id = logger.log(call=call)
        assert logger.list("ListLogEventsByCallId", call=call) == [log_id]


def test_a_connection_past_the_limit_is_told_so(new_logger):
    logger = new_logger({"limits.connections": 3})
    with contextlib.ExitStack() as peers:
        held = [peers.enter_context(contextlib.closing(logger.connect())) for _ in range(3)]
        for connection in held:
            connection.request("GET", "/api/key")
            assert connection.getresponse().read()
        answer = logger.send(event())
        assert (answer.status, answer.code, answer.headers["Retry-After"]) == (503, 504, "1")
        assert "limits.connections is 3" in answer.cause
    wait_until(lambda: logger.send(event()).code == 200)


def test_an_address_that_holds_every_connection_keeps_no_other_out(new_logger):
    logger = new_logger({"limits.connections": 4})
    other = UserClient(logger, source="127.0.0.2")
    with contextlib.ExitStack() as peers:
        def hold(client):
            connection = peers.enter_context(contextlib.closing(client.connect()))
            connection.request("GET", "/healthz")
            return connection.getresponse().status
        assert [hold(logger) for _ in range(5)] == [200] * 4 + [503]
        assert [hold(other) for _ in range(3)] == [200, 200, 503]
        UserClient(logger, source="127.0.0.3").log()


def test_a_request_that_trickles_is_cut_off(new_logger):
    logger = new_logger({"limits.request_seconds": 1})
    with open_socket(logger) as peer, pytest.raises(ConnectionError):
        peer.sendall(b"POST /Logging HTTP/1.1\r\nX-Slow: ")
        wait_until(lambda: peer.sendall(b"x"))


@pytest.fixture(scope="module")
def long_list(logger):
    """More than the socket buffers and the server's memory for a reply can hold."""
    calls = [f"urn:nena:uid:callid:{number:020000}:bcf.example" for number in range(600)]
    for call in calls:
        logger.log(call=call, time="2007-01-01T00:00:00Z")
    query = request("ListCallsByDateRange", start="2007-01-01T00:00Z", end="2007-01-02T00:00Z")
    return envelope(query).encode(), calls


def test_a_long_list_streams(logger, long_list):
    query, calls = long_list
    answer = logger.post(query).okay()
    assert answer.headers["Transfer-Encoding"] == "chunked"
    assert answer.ids == calls


def test_clients_that_do_not_read_their_lists_hold_no_database_connection(logger, long_list):
    query, calls = long_list
    with contextlib.ExitStack() as stack:
        peers = [stack.enter_context(open_socket(logger)) for _ in range(10)]
        for peer in peers:
            peer.sendall(post_head(len(query)) + query)
        for peer in peers:
            peer.recv(1, socket.MSG_PEEK)
        assert logger.retrieve(logger.log()) is not None
        assert read_answer(peers[0]).okay().ids == calls


def spilled_bytes(logger):
    total = 0
    for link in pathlib.Path(f"/proc/{logger.process.pid}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            total += link.stat().st_size if "/reply-" in str(link.readlink()) else 0
    return total


@pytest.mark.parametrize("operation", ["RetrieveLogEvent", "RetrieveTextConversation"])
def test_a_large_record_that_is_not_read_waits_in_a_file(logger, operation):
    """Escaped, the text is more than the socket buffers hold."""
    call, text = new_call(), ">" * (LIMIT * 3 // 4)
    log_id = logger.send(event("SIPMessage", f"<lgt:Text>{text}</lgt:Text>", call=call)).ids[0]
    terms = {"log_id": log_id} if operation == "RetrieveLogEvent" else {"call": call}
    query = envelope(request(operation, **terms)).encode()
    wait_until(lambda: spilled_bytes(logger) == 0)
    with open_socket(logger) as peer:
        peer.sendall(post_head(len(query)) + query)
        wait_until(lambda: spilled_bytes(logger) > 3 * len(text))
        words = "".join(read_answer(peer).okay().message[0].itertext())
        assert text in words.replace("&gt;", ">")
    wait_until(lambda: spilled_bytes(logger) == 0)


def test_a_list_that_breaks_off_says_so(logger):
    call = new_call()
    log_ids = [logger.log(call=call) for _ in range(2)]
    logger.sql("SET session_replication_role = replica; UPDATE event SET seq = -seq"
               " WHERE seq = (SELECT max(seq) FROM event)")
    answer = logger.ask("ListLogEventsByCallId", call=call)
    assert (answer.status, answer.code) == (200, 504)
    assert "missing" in answer.cause and answer.ids != log_ids


def test_many_clients_at_once_are_each_stored_once(logger):
    call = new_call()
    log_ids = []
    threads = [threading.Thread(target=lambda: log_ids.extend([logger.log(call=call)
                                                               for _ in range(20)]))
               for _ in range(32)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(log_ids) == 640
    assert sorted(logger.list("ListLogEventsByCallId", call=call)) == sorted(log_ids)
    commits = logger.sql("SELECT count(DISTINCT xmin::text) FROM event WHERE call_id = %s", [call])
    assert commits[0][0] < 640


@pytest.mark.parametrize("length, status", [(12000, 200), (17000, 431)])
def test_the_headers_may_have_about_16_kib(logger, length, status):
    with contextlib.closing(logger.connect()) as connection:
        connection.request("GET", "/healthz", headers={"X-Padding": "x" * length})
        assert connection.getresponse().status == status
