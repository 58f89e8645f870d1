"""Offers and answers, SIP extensions, and the events that a refused INVITE leaves."""
import base64
import re
import socket
import ssl

import pytest
from cryptography import x509

from helpers.processes import wait_until
from helpers.rest_client import Rest
from helpers.search_client import search
from helpers.siprec_client import (AUDIO, TEXT, Recorder, Session, events, finish, metadata,
                                   multipart, noise, rtp, sdp)
from helpers.tls_certificates import AUTHORITY, Identity, context

KEY = base64.b64encode(noise(1, 30)).decode()
DTLS = "m=audio 9 UDP/TLS/RTP/SAVP 0\r\n"


def lines_of(answer):
    return answer.split("t=0 0\r\n")[1].split("\r\n")[:-1]


def test_every_payload_type_is_answered(logger, session):
    streams = [
        ["m=audio 9 RTP/AVPF 97 9 120 101", "a=rtpmap:97 AMR/8000", "a=fmtp:97 octet-align=1",
         "a=rtpmap:9 G722/8000", "a=rtpmap:101 telephone-event/8000", "a=fmtp:101 0-15",
         "a=rtcp-mux"],
        ["m=video 9 RTP/AVP 96", "a=rtpmap:96 VP8/90000"],
        ["m=application 9 RTP/AVP 100", "a=rtpmap:100 H224/4800"]]
    answer = session.ask("INVITE", sdp(*("\r\n".join(lines) + "\r\n" for lines in streams)))
    assert [re.sub(r"^(m=\w+) [1-9]\d+", r"\1 9", line) for line in lines_of(answer)] == [
        line for number, lines in enumerate(streams, 1)
        for line in (*lines, "a=recvonly", f"a=label:{number}")]
    assert [(end["Kind"], end["Codec"]) for end in finish(logger, session)["EndRecMedia"]] == [
        ("audio", "AMR"), ("video", "VP8"), ("data", "H224")]


@pytest.mark.parametrize("stream", [
    "m=audio 9 RTP/AVP 0 101\r\na=rtpmap:101 telephone-event\r\n",
    "m=audio  9/2\tRTP/AVP 0 0 x 300 \r\n\r\nb=AS\r\nnonsense\r\na=\r\na=fmtp:\r\na=rtpmap:\r\n",
    " M = audio 9 rtp/avp 0\ra=rtpmap: 0  pcmu/ 8000/1\nc=IN IP4\na=ptime:\udcff\0\r\n",
    "m=audio 9 RTP/AVP\r\nc=IN IP6 nowhere.example\r\na=rtcp:99999\r\n",
    "m=audio 9 RTP/AVP 0\r\na=crypto:1 ROT13 inline:c2VjcmV0\r\n"
    "a=crypto:c2VjcmV0\r\nk=c2VjcmV0\r\n"])
def test_sloppy_lines_do_not_cost_the_stream(logger, session, stream):
    assert "a=rtpmap:0 pcmu/8000\r\n" in session.ask("INVITE", sdp(stream)).lower()
    session.play(noise(1, 320))
    logged = finish(logger, session)
    assert logged["EndRecMedia"][0].sound() == noise(1, 320)
    assert logged["EndRecCall"][0]["Reason"].startswith("recorded;")
    assert "c2VjcmV0" not in logged["StartRecMedia"][0]["Sdp"]


@pytest.mark.parametrize("profile", ["RTP/AVP", "RTP/SAVPF"])
def test_a_key_is_agreed_under_any_profile(session, profile):
    crypto = "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:"
    answer = session.ask("INVITE", sdp(f"m=audio 9 {profile} 0\r\n{crypto}{KEY}\r\n"))
    assert f" {profile} 0\r\n" in answer and crypto in answer
    session.ask("BYE")


def test_late_offer_has_a_stream_for_each_label(logger, session):
    offer = session.ask("INVITE", metadata("Ann", "Bob", "Cy"), ack=None)
    assert re.findall(r"m=(\w+)", offer) == ["audio"] * 3 + ["text", "video"]
    session.play(noise(1, 320), 1)
    session.send("ACK", "v=0\r\nm=audio 0 RTP/AVP 0\r\nm=audio 9 RTP/AVP 8 0\r\n")
    session.play(noise(2, 320), 1, first=2)
    logged = finish(logger, session)
    assert any(end["Speaker"] == "Bob <sip:2@example.com>"
               and end.sound() == noise(1, 320) + noise(2, 320) for end in logged["EndRecMedia"])
    assert logged["EndRecCall"][0]["Reason"].startswith("recorded;")


def test_late_offer_is_recorded_though_no_answer_comes(logger, session):
    session.ask("INVITE", ack=None)
    session.play(noise(1, 320))
    start = events(logger, session.call, until="StartRecMedia")["StartRecMedia"][0]
    wait_until(lambda: start.sound() == noise(1, 320))
    session.send("ACK", sdp(AUDIO))
    session.play(noise(2, 320), first=2)
    finish(logger, session)
    assert start.sound() == noise(1, 320) + noise(2, 320)


def test_offerless_reinvite_resumes_a_stream_and_its_answer_counts(logger, session):
    session.ask("INVITE", sdp(AUDIO, TEXT, AUDIO, mode="inactive"))
    ports = session.media_ports
    offer = session.ask("INVITE", ack="v=0\r\nm=audio 9 RTP/AVP 0\r\nm=text 9 RTP/AVP 100 98\r\n"
                                      "m=audio 0 RTP/AVP 0\r\n")
    assert session.media_ports == ports and offer.count("a=recvonly") == 3
    assert "a=rtpmap:100 red/1000" in session.ask("INVITE")
    assert session.media_ports == [*ports[:2], 0]
    session.play(noise(1, 320))
    session.packet(rtp(1, 0, b"help\n", kind=98), 1)
    logged = finish(logger, session)
    assert [end["Label"] for end in logged["EndRecMedia"]] == [*"312"]
    assert logged["EndRecMedia"][1].sound() == noise(1, 320)
    assert logged["SIPMessage"][0]["Text"] == "help"


def test_extensions_that_emergency_calls_require(logger, session):
    assert "esnet.1" in session.ask("OPTIONS")
    session.ask("INVITE", sdp(AUDIO),
                "Require: 100rel, Resource-Priority\r\nResource-Priority: esnet.1\r\n")
    session.ask("PRACK", "", "RAck: 1 2 INVITE\r\n", status=481)
    logged = finish(logger, session)
    for kind in "StartRecCall", "EndRecCall":
        assert Rest(logger).payload(logged[kind][0].log_id)["direction"] == "incoming"
        assert logger.facts(logged[kind][0].log_id)["notes"] == []


def test_call_is_found_by_number_and_by_sip_call_id(logger, session):
    about = metadata("A").replace("sip:1@", "sip:+12025550142@")
    session.ask("INVITE", multipart(sdp(AUDIO), about))
    finish(logger, session)
    for words in "(202) 555-0142", session.sip_id:
        assert [found["id"] for found in search(logger, q=words)] == [session.call]


def with_header(header):
    return lambda request: request.replace(b"Max-Forwards", header + b"\r\nMax-Forwards")


REFUSALS = {
    "420: it requires the extension teleport": with_header(b"Require: timer, teleport"),
    "415: its body is compressed": with_header(b"Content-Encoding: gzip"),
    "400: its From header": lambda request: re.sub(rb"From: .*\n", b"", request),
    "400: its CSeq header": lambda request: request.replace(b"CSeq: ", b"CSeq: x"),
    "400: it is malformed": lambda request: request.replace(b" INVITE\r\n", b" BYE\r\n"),
    "505": lambda request: request.replace(b" SIP/2.0\r\n", b" SIP/3.0\r\n"),
    "481": lambda request: re.sub(rb"(To: .*>).*\r", rb"\1;tag=gone\r", request),
    "488: no stream can be recorded": lambda request: request.replace(b"RTP/AVP", b"RTP/XYZ"),
    "488: the SDP cannot be read": lambda request: re.sub(rb"\n[mo]=", b"\nz=", request),
    "its Via names another transport": lambda request: request.replace(b"2.0/UDP", b"2.0/TCP"),
    "shorter than its Content-Length": lambda request: request[:-9]}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refused_invite_is_logged_once(logger, session, cause):
    request = REFUSALS[cause](session.request("INVITE", sdp(AUDIO)))
    for _ in range(2):
        session.socket.sendall(request)
    if cause[0].isdigit():
        assert session.receive().startswith(f"SIP/2.0 {cause[:3]}")
    with Session(session.port) as later:
        later.ask("INVITE", sdp(AUDIO))
        finish(logger, later)
    logged = events(logger, session.call)
    [end] = logged["EndRecCall"]
    assert end["Reason"].startswith("failed; the session was refused") and cause in end["Reason"]
    assert cause in logged["RecordingFailed"][-1]["Reason"] and end["SIPCallId"] == session.sip_id


def test_invite_past_the_limit_is_logged(logger, recorder):
    with Session(recorder.ports["SIP"], "TCP") as session:
        session.socket.sendall(session.request("INVITE", sdp(AUDIO) + "a=x\r\n" * 120000)[:9000])
        assert "413" in events(logger, session.call)["RecordingFailed"][0]["Reason"]


def test_malformed_invite_behind_another_request_is_logged(logger, recorder):
    with Session(recorder.ports["SIP"], "TCP") as session:
        requests = session.request("OPTIONS") + session.request("INVITE", sdp(AUDIO))
        session.socket.sendall(requests.replace(b"CSeq: 2", b"CSeq: two"))
        assert "CSeq" in events(logger, session.call)["RecordingFailed"][0]["Reason"]


def test_text_in_a_refused_message_is_reported_as_missing(logger, session):
    session.ask("INVITE", sdp(AUDIO))
    session.play(noise(1, 320))
    session.ask("MESSAGE", "send help", kind="text/plain", status=405)
    reason = finish(logger, session)["EndRecCall"][0]["Reason"]
    assert reason.startswith("incomplete;") and "a MESSAGE was refused" in reason


def test_refused_reinvites_leave_the_recording_as_it_was(logger, session):
    session.ask("INVITE", sdp(AUDIO))
    session.ask("INVITE", sdp(DTLS), status=488)
    session.ask("UPDATE", "v=0\r\nnonsense\r\n", status=488)
    session.ask("INVITE", sdp(AUDIO), "Require: teleport\r\n", status=420)
    session.sequence = -1
    session.ask("INVITE", sdp(AUDIO), status=500)
    session.sequence = 9
    session.play(noise(1, 320))
    logged = finish(logger, session)
    assert logged["EndRecMedia"][0].sound() == noise(1, 320)
    reasons = [each["Reason"] for each in logged["RecordingFailed"]]
    assert len(reasons) == 5 and "out of order" in reasons[-1]
    assert logged["EndRecCall"][0]["Reason"].startswith("incomplete;")


def test_mutual_tls_admits_only_the_clients_of_its_authority(new_logger, tmp_path):
    logger = new_logger()
    server = Identity("localhost", AUTHORITY, names=[x509.DNSName("localhost")])
    carriers = Identity("carriers")
    (tmp_path / "pair").write_bytes(server.chain + server.key_pem)
    (tmp_path / "carriers").write_bytes(carriers.chain)
    recorder = Recorder(logger, {"sips_listen": "127.0.0.1:0", "tls.certificate": tmp_path / "pair",
                                 "client_authority": tmp_path / "carriers"})
    with recorder:
        port = recorder.ports["SIPS"]
        for stranger in None, Identity("sbc", AUTHORITY), Identity("sbc", carriers, last_day=-1):
            with socket.create_connection(("127.0.0.1", port), 30) as plain:
                with pytest.raises((ssl.SSLError, ConnectionError)):
                    with context(stranger, tmp_path).wrap_socket(plain) as secure:
                        secure.sendall(b"\r\n\r\n")
                        secure.recv(1)
        client = Identity("sbc", Identity("region", carriers, is_authority=True))
        with Session(port, "TLS", tls=context(client, tmp_path)) as session:
            session.ask("INVITE", sdp(AUDIO))
            session.play(noise(1, 320))
            assert finish(logger, session)["EndRecMedia"][0].sound() == noise(1, 320)
