"""MSRP into i3recorder: its replies, what it keeps, and the conversation that it logs."""
import hashlib
import random
import re
import resource
import socket
import ssl

import pytest

from helpers.msrp_client import (OURS, Link, chunks, cpim, mixed, offer, paths, received, request,
                                 said)
from helpers.processes import wait_until
from helpers.search_client import search
from helpers.siprec_client import (Recorder, Session, events, finish, metadata, multipart, sdp)
from helpers.timeline_client import timeline
from helpers.tls_certificates import AUTHORITY, Identity, context

LIMIT = 64 << 20


@pytest.fixture
def path(session):
    return paths(session.ask("INVITE", multipart(sdp(offer()), metadata("Ann"))))[0]


@pytest.fixture
def link(path):
    with Link(path) as connection:
        yield connection


def ended(logger, session):
    """The stream's outcome, and the conversation."""
    [end] = finish(logger, session)["EndRecMedia"]
    return end["Reason"], said(logger, session.call)


def test_text_is_logged_during_the_call_and_its_bytes_are_sealed(logger, session, path, link):
    sent = [request(path), request(path, "car in the canal", transaction="t001"),
            request(path, cpim('"Bo" <sip:bo@psap.example>', "text/plain", "which canal?"),
                    kind="message/cpim")]
    assert link.ask(sent[0]) == {200}
    link.send(sent[1])
    assert link.receive() == f"MSRP t001 200 OK\r\nTo-Path: {OURS}\r\nFrom-Path: {path}\r\n"
    assert link.ask(sent[2]) == {200}
    assert said(logger, session.call, 2) == ["car in the canal", "which canal?"]
    assert [line["speaker"] for line in timeline(logger, callId=session.call)[2]] == [
        "Ann <sip:1@example.com>", "Bo <sip:bo@psap.example>"]
    assert "car in the canal" in logger.conversation(session.call)
    assert session.call in [result["id"] for result in search(logger, q="canal")]
    logged = finish(logger, session)
    [end] = logged["EndRecMedia"]
    assert received(end.path) == b"".join(sent)
    assert end["Sha256"] == hashlib.sha256(end.path.read_bytes()).hexdigest()
    assert (end["Outcome"], len(logged["SIPMessage"])) == ("recorded", 2)
    assert logger.facts(logged["SIPMessage"][0].log_id)["notes"] == []


def test_chunks_in_any_order_and_any_segments_give_the_messages(logger, session, path, link):
    pick = random.Random(1)
    texts = [f"{number} " + "".join(pick.choices("火災ö🚒 ab\n-", k=40)) + "." for number in range(20)]
    sent = [chunk for text in texts for chunk in chunks(path, text, pick.randint(1, 30))]
    sent += pick.sample(sent, 20)
    pick.shuffle(sent)
    stream = b"".join(sent)
    link.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for at in range(0, len(stream), 97):
        link.send(stream[at:at + 97])
    assert all(" 200 OK" in link.receive() for _ in sent)
    outcome, words = ended(logger, session)
    assert (outcome, sorted(words)) == ("recorded", sorted(texts))


LOOK_ALIKE = "a\n-------other$\n-------t001\n-------t001$x\n-------t0012$\nb -------t001$\nc"
COMPOSING = "<isComposing xmlns='urn:ietf:params:xml:ns:im-iscomposing'><state>active</state>"


def part(body, range, flag, **options):
    return lambda path: request(path, body, id="m", range=range, flag=flag, **options)


def whole(body, **options):
    return lambda path: request(path, body, **options)


@pytest.mark.parametrize("makers, words", [
    ([part("fire on", "1-*/*", "+"), part(" deck", "8-*/*", "$")], ["fire on deck"]),
    ([part("fire on", "1-7/*", "+"), part(None, "8-7/7", "$")], ["fire on"]),
    ([part("fire on", "0-6/12", "+"), part(" deck", "7-11/12", "$")], ["fire on deck"]),
    ([part("fire on", "?", "+"), part(" deck", "?", "$")], ["fire on deck"]),
    ([part("火災", "1-2/2", "$")], ["火災"]),
    ([lambda path: request(path, "no blank line").replace(b"\r\n\r\n", b"\r\n"),
      lambda path: request(path, "bare LF").replace(b"\r", b"")], ["no blank line", "bare LF"]),
    ([part("fire XX", "1-7/12", "+"), part("on deck", "6-12/12", "$")], ["fire on deck"]),
    ([part("yes", "1-3/3", "$"), part("yes", "1-3/3", "$"), part("no!", "1-3/3", "$"),
      whole("yes")], ["yes", "no!", "yes"]),
    ([part("he has a", "1-*/20", "#")],
     ["he has a [abandoned by the sender: 8 of 20 bytes arrived]"]),
    ([part("火災".encode()[:4], "1-4/9", "+")], ["火 [incomplete message: 4 of 9 bytes arrived]"]),
    ([part("火災".encode()[1:], "5-9/9", "$")],
     ["[text lost]災 [incomplete message: 5 of 9 bytes arrived]"]),
    ([whole(LOOK_ALIKE.replace("\n", "\r\n"), transaction="t001")], [LOOK_ALIKE]),
    ([whole("größe".encode("latin-1"), kind="text/plain; charset=ISO-8859-1"),
      whole("火警".encode("big5"), kind="text/plain;charset=Big5"),
      whole(cpim("<tel:911>", "text/plain;charset=UTF-16LE", "火災".encode("utf-16le")),
            kind="Message/CPIM")], ["größe", "火警", "火災"]),
    ([whole(""), whole(COMPOSING, kind="application/im-iscomposing+xml"),
      whole(cpim("<tel:911>", "message/imdn+xml", "<imdn/>"), kind="message/cpim"),
      whole("Note: <b>&</b>")], ["Note: <b>&</b>"]),
    ([whole(mixed(("Content-Transfer-Encoding: base64", "aGVscA=="),
                  ("Content-Type: text/html", "<p>help</p>")),
            kind="multipart/alternative; boundary=cut")], ["help"])])
def test_forms_of_message(logger, session, path, link, makers, words):
    assert link.ask(*(make(path) for make in makers)) == {200}
    assert ended(logger, session) == ("recorded", words)


def test_long_text_is_all_logged(logger, session, path, link):
    text = " ".join(f"<{number}&" for number in range(100000))
    assert link.ask(request(path, text)) == {200}
    outcome, words = ended(logger, session)
    assert (outcome, len(words), " ".join(words)) == ("recorded", 2, text)


def test_replies_are_those_that_the_sender_asks_for(logger, session, path, link):
    wrong = re.sub(r"/\w+;", "/other;", path)
    link.send(request(path, "one", headers="Failure-Report: no\r\n"),
              request(wrong, "lost", headers="Failure-Report: no\r\n"),
              request(path, "two", headers="Failure-Report: partial\r\n"),
              request(path, method="REPORT", headers="Status: 000 200 OK\r\n"))
    assert link.ask(request(wrong, "lost", headers="Failure-Report: partial\r\n")) == {481}
    assert link.ask(request(path, method="NICKNAME")) == {501}
    assert link.ask(*chunks(path, "three", 2, id="m3", headers="Success-Report: yes\r\n")) == {200}
    start, headers = link.receive().split("\r\n", 1)
    assert start.endswith(" REPORT") and headers == (
        f"To-Path: {OURS}\r\nFrom-Path: {path}\r\nMessage-ID: m3\r\nByte-Range: 1-5/5\r\n"
        "Status: 000 200 OK\r\n")
    assert ended(logger, session) == ("recorded", ["one", "two", "three"])


def test_what_arrives_just_before_the_bye_is_kept(logger, session, path):
    with Link(path) as hasty:
        hasty.send(request(path, "last words"), request(path, "cut off here")[:-29])
    assert ended(logger, session) == (
        "recorded", ["last words", "cut off [incomplete message: 7 of 12 bytes arrived]"])


def test_sessions_share_a_connection_and_outlive_it(logger, recorder, session, path):
    with Session(recorder.ports["SIP"]) as other:
        [second] = paths(other.ask("INVITE", sdp(offer())))
        start, rest = chunks(path, "before and after", 9)
        with Link(path) as shared, Link(path) as again:
            assert shared.ask(start, request(second, "other call")) == {200}
            assert ended(logger, other) == ("recorded", ["other call"])
            assert shared.ask(request(second, "too late")) == {481}
            shared.send(rest[:-25])
            assert paths(session.ask("INVITE", sdp(offer()))) == [path]
            assert again.ask(rest) == {200}
            assert ended(logger, session) == ("recorded", ["before and after"])


def test_stuck_peers_hold_up_nobody(logger, recorder, session, path, link):
    with Session(recorder.ports["SIP"]) as other:
        [second] = paths(other.ask("INVITE", sdp(offer())))
        with Link(second) as deaf, Link(second) as slow:
            slow.send(b"MSRP t001 SEND\r\nTo-Pa")
            assert deaf.ask(request(second)) == {200}
            deaf.socket.settimeout(1)
            with pytest.raises(TimeoutError):
                while True:
                    deaf.send(request(second.replace(";", "0;") + "x" * 8000) * 100)
            assert link.ask(request(path, "still heard")) == {200}
            assert ended(logger, session) == ("recorded", ["still heard"])
            assert ended(logger, other) == ("its connection had unread requests at the end", [])


@pytest.mark.parametrize("range", [f"1-5/{LIMIT + 1}", f"{LIMIT - 1}-*/*", f"{2**70}-*/*"])
def test_message_over_the_limit_is_refused_and_reported(logger, session, path, link, range):
    assert f"a=max-size:{LIMIT}\r\n" in session.ask("INVITE", sdp(offer()))
    assert link.ask(request(path, "large", range=range, flag="+")) == {413}
    assert link.ask(request(path, "small")) == {200}
    logged = finish(logger, session)
    assert logged["EndRecMedia"][0]["Outcome"] == "incomplete"
    assert "over the limit of 64 MiB" in logged["RecordingFailed"][0]["Reason"]
    assert "small" in said(logger, session.call)


@pytest.mark.parametrize("garbage", [b"GET / HTTP/1.1\r\n", b"MSRP t001 SEND\r\n" + b"x" * 16368])
def test_bytes_that_are_not_msrp_end_the_connection(logger, session, path, link, garbage):
    link.send(request(path, "kept"), garbage)
    assert " 200 OK" in link.receive() and link.receive() == ""
    outcome, words = ended(logger, session)
    assert "not MSRP" in outcome and words == ["kept"]


def test_only_allowed_peers_connect(recorder, path):
    with Link(path, source="127.0.0.2") as stranger:
        assert stranger.receive() == ""
    wait_until(lambda: "127.0.0.2" in recorder.stderr())


def test_recorder_connects_to_a_passive_peer_and_again(logger, session):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(30)
        ours = f"msrp://127.0.0.1:{listener.getsockname()[1]}/src;tcp"
        answer = session.ask("INVITE", sdp(offer(ours, "a=setup:passive\r\n")))
        [path] = paths(answer)
        assert "a=setup:active" in answer
        for text in "first", "second":
            with Link(accepted=listener.accept()[0]) as link:
                assert f" SEND\r\nTo-Path: {ours}\r\nFrom-Path: {path}\r\n" in link.receive()
                assert link.ask(request(path, text)) == {200}
    assert ended(logger, session) == ("recorded", ["first", "second"])


def test_recorder_connects_only_to_allowed_peers(logger, session):
    with socket.create_server(("127.0.0.2", 0)) as listener:
        address = f"127.0.0.2:{listener.getsockname()[1]}"
        session.ask("INVITE", sdp(offer(f"msrp://{address}/src;tcp", "a=setup:passive\r\n")))
        assert f"{address} is not in recorder.peers" in ended(logger, session)[0]
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_message_that_spans_a_change_of_call_is_whole_in_the_new_call(logger, session):
    session.names_call = False
    [path] = paths(session.ask("INVITE", sdp(offer())))
    start, rest = chunks(path, "before and after", 9)
    with Link(path) as link:
        assert link.ask(start, request(path, "earlier")) == {200}
        session.names_call = True
        assert paths(session.ask("INVITE", sdp(offer()))) == [path]
        assert link.ask(rest) == {200}
    assert ended(logger, session) == ("recorded", ["before and after"])


def fingerprint(certificate):
    return "a=fingerprint:SHA-256 " + hashlib.sha256(certificate).digest().hex(":").upper() + "\r\n"


def test_tls_in_both_directions(new_logger, tmp_path):
    logger, ours, theirs = new_logger(), Identity("src", AUTHORITY), Identity("srs", AUTHORITY)
    (tmp_path / "pair").write_bytes(theirs.key_pem + theirs.chain)
    client = context(ours, tmp_path)
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(tmp_path / "client.pem")
    named = fingerprint(ssl.PEM_cert_to_DER_cert(
        ours.chain.decode().split("-\n-")[0] + "-"))
    with (Recorder(logger, {"tls.certificate": tmp_path / "pair"}) as recorder,
          Session(recorder.ports["SIP"], "TCP") as session,
          socket.create_server(("127.0.0.1", 0)) as listener):
        listener.settimeout(30)
        passive = f"msrps://127.0.0.1:{listener.getsockname()[1]}/src;tcp"
        answer = session.ask("INVITE", sdp(
            offer(more=named + "a=setup:actpass\r\n", protocol="TCP/TLS/MSRP"),
            offer(passive, named + "a=setup:passive\r\n", "TCP/TLS/MSRP"), offer()))
        first, second, plain = paths(answer)
        with Link(first, tls=client) as link:
            assert first.startswith("msrps:")
            assert fingerprint(link.socket.getpeercert(True)) in answer
            assert link.ask(request(first, "x" * 100000)) == {200}
        with Link(accepted=listener.accept()[0], tls=server) as link:
            assert " SEND" in link.receive() and link.ask(request(second, "outward")) == {200}
        with Link(first, tls=context(Identity("other"), tmp_path)) as impostor, Link(plain) as bare:
            assert impostor.ask(request(first, "no")) == bare.ask(request(first, "no")) == {403}
        reason = finish(logger, session)["EndRecMedia"][0]["Reason"]
    assert "not the one that its SDP names" in reason and "without TLS" in reason
    assert said(logger, session.call) == ["x" * 100000, "outward"]


def test_client_authority_makes_tls_mutual(new_logger, tmp_path):
    logger, theirs = new_logger(), Identity("srs", AUTHORITY)
    (tmp_path / "pair").write_bytes(theirs.key_pem + theirs.chain)
    (tmp_path / "authority").write_bytes(AUTHORITY.chain)
    known = context(Identity("src", AUTHORITY), tmp_path)
    settings = {"tls.certificate": tmp_path / "pair", "client_authority": tmp_path / "authority",
                "sips_listen": "127.0.0.1:0"}
    with (Recorder(logger, settings) as recorder,
          Session(recorder.ports["SIPS"], "TLS", tls=known) as session):
        [path] = paths(session.ask("INVITE", sdp(offer(protocol="TCP/TLS/MSRP"))))
        for unknown in context(), context(Identity("other"), tmp_path):
            with pytest.raises(ssl.SSLError), Link(path, tls=unknown) as link:
                link.receive()
        with Link(path, tls=known) as link:
            assert link.ask(request(path, "known")) == {200}
        assert ended(logger, session) == ("recorded", ["known"])


def test_everything_acknowledged_is_logged_once_after_a_crash(new_logger):
    logger = new_logger()
    with Recorder(logger) as recorder, Session(recorder.ports["SIP"]) as session:
        [path] = paths(session.ask("INVITE", sdp(offer())))
        with Link(path) as link:
            assert link.ask(request(path, "logged")) == {200}
            said(logger, session.call, 1)
            assert link.ask(request(path, "whole"), chunks(path, "half of it", 4)[0]) == {200}
            recorder.kill()
        recorder.start()
        assert events(logger, session.call)["EndRecMedia"][0]["Outcome"] == "interrupted"
    assert said(logger, session.call) == [
        "logged", "whole", "half [incomplete message: 4 of 10 bytes arrived]"]
    logger.run("verify")


def test_chunk_that_cannot_be_written_is_not_acknowledged(new_logger):
    logger = new_logger()
    with Recorder(logger) as recorder, Session(recorder.ports["SIP"]) as session:
        resource.prlimit(recorder.process.pid, resource.RLIMIT_FSIZE, (20000, 20000))
        [path] = paths(session.ask("INVITE", sdp(offer())))
        with Link(path) as link:
            assert link.ask(request(path, "fits")) == {200}
            assert link.ask(request(path, bytes(50000), kind="image/png")) == {413}
        [end] = finish(logger, session)["EndRecMedia"]
    assert end["Outcome"] == "failed" and "could not be written" in end["Reason"]
    assert said(logger, session.call)[0] == "fits"
