"""Calls into i3recorder, and what it stores and logs of them."""
import base64
import hashlib
import hmac
import re
import socket
import struct
import subprocess
import time

import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, aead, algorithms, modes

from helpers.evidence_bundles import Bundle
from helpers.siprec_client import (AUDIO, TEXT, Recorder, Session, events, linear, metadata,
                                   multipart, noise, rtp, sdp)
from helpers.soap_client import new_incident


@pytest.fixture(scope="module")
def recorder(logger):
    with Recorder(logger, {"peers": "127.0.0.1"}) as running:
        yield running


@pytest.fixture
def session(recorder):
    with Session(recorder.ports["SIP"]) as dialog:
        yield dialog


def finish(logger, session):
    session.ask("BYE")
    return events(logger, session.call)


@pytest.mark.parametrize("transport, count", [("UDP", 1), ("TCP", 5)])
def test_any_number_of_streams_is_kept_unmixed(logger, recorder, transport, count):
    incident, names = new_incident(), [f"Party {n}" for n in range(count)]
    with Session(recorder.ports["SIP"], transport) as session:
        assert "siprec" in session.ask("OPTIONS")
        answer = session.ask("INVITE", multipart(sdp(*[AUDIO] * count), metadata(*names)),
                             f"Call-Info: <{incident}>;purpose=emergency-IncidentId\r\n")
        assert "+sip.srs" in answer and answer.count("a=recvonly") == count
        for stream in range(count):
            session.play(noise(stream, 1600), stream)
        logged = finish(logger, session)
    assert {kind: len(each) for kind, each in logged.items()} == {
        "StartRecCall": 1, "SIPRECMetadata": 1, "StartRecMedia": count, "EndRecMedia": count,
        "EndRecCall": 1}
    assert {each["IncidentIdURN"] for kind in logged.values() for each in kind} == {incident}
    assert logger.facts(logged["EndRecMedia"][0].log_id)["notes"] == []
    assert logged["EndRecCall"][0]["Reason"] == "recorded; the client ended the session"
    for stream, end in enumerate(logged["EndRecMedia"]):
        assert end.sound() == noise(stream, 1600)
        assert end["Sha256"] == hashlib.sha256(end.path.read_bytes()).hexdigest()
        assert end["Speaker"] == f"Party {stream} <sip:{stream + 1}@example.com>"
        assert (end["Outcome"], end["Packets"], end["Lost"]) == ("recorded", "10", "0")


def test_real_recording_verifies_and_is_exported(logger, session):
    session.ask("INVITE", sdp(AUDIO))
    session.play(noise(7, 1600))
    [end] = finish(logger, session)["EndRecMedia"]
    logger.run("verify")
    bundle = Bundle(logger, callId=session.call)
    [listing] = bundle.manifest["recordings"]
    assert listing["status"] == "sealed" and linear(noise(7, 1600)) in bundle.files[listing["wav"]]
    stored = end.path.read_bytes()
    end.path.write_bytes(stored[:-1])
    assert f"({end.log_id}): its recording" in logger.run("verify", status=1).stdout
    end.path.write_bytes(stored)


BARE = "v=0\nc=IN IP4 127.0.0.1\nm=audio 9 RTP/AVP 0\n"


@pytest.mark.parametrize("kind, body, headers", [
    ("application/sdp", BARE, "Call-Info: {call};purpose=emergency-CallId\r\n"),
    ('Multipart/Mixed; boundary="wrong"',
     f"\n--x\ncontent-type:application/SDP\n{BARE}--x\n\n<odd id='{{call}}'><not-closed>", ""),
    ("multipart/mixed", multipart(sdp(AUDIO), metadata(extra="<v:Id>{call}</v:Id>")), ""),
    ("multipart/mixed;boundary=b", multipart(sdp(AUDIO), "{{\"call\": \"{call}\"}} \udcff"), "")])
def test_loose_mime_and_strange_metadata(logger, session, kind, body, headers):
    session.names_call = False
    session.ask("INVITE", body.format(call=session.call), headers.format(call=session.call), kind)
    session.play(noise(1, 320))
    logged = finish(logger, session)
    assert logged["EndRecMedia"][0].sound() == noise(1, 320)
    if "\udcff" in body:
        assert base64.b64decode(logged["SIPRECMetadata"][0]["Bytes"]).endswith(b'"} \xff')


def test_one_sdp_part_for_each_party(logger, session):
    session.ask("INVITE", multipart(sdp(TEXT), sdp(AUDIO)))
    session.play(noise(1, 320), 1)
    assert [end["Outcome"] for end in finish(logger, session)["EndRecMedia"]] == [
        "no media received", "recorded"]


def test_refused_event_holds_up_no_other_and_goes_at_the_next_start(new_logger):
    logger = new_logger({"extensions.allow": "urn:other"})
    with Recorder(logger) as recorder, Session(recorder.ports["SIP"]) as session:
        session.ask("INVITE", sdp(AUDIO))
        assert set(finish(logger, session)) == {"StartRecCall", "EndRecCall"}
        assert "extensions.allow" in recorder.stderr()
    logger.stop()
    logger.settings["extensions.allow"] = None
    with Recorder(logger.start()):
        assert "StartRecMedia" in events(logger, session.call, until="EndRecMedia")


def test_every_version_of_the_metadata_is_kept(logger, session):
    versions = [metadata("Ann"), metadata("Ann", "Bob"), metadata("Cy"), metadata(), metadata("Di")]
    session.ask("INVITE", multipart(sdp(AUDIO), versions[0]))
    first = session.media_ports[0]
    session.ask("INVITE", multipart(sdp(AUDIO, AUDIO), versions[1]))
    assert session.media_ports[0] == first
    assert "m=" not in session.ask("UPDATE", versions[2])
    session.ask("UPDATE", multipart(sdp(AUDIO, "m=audio 0 RTP/AVP 0\r\n"), versions[3]))
    assert session.media_ports == [first, 0]
    assert f"m=audio {first}" in session.ask("INVITE", "", "Supported: timer\r\nx: 90\r\n")
    session.ask("BYE", versions[4])
    logged = events(logger, session.call)
    assert [each["SipRecMetadataText"] for each in logged["SIPRECMetadata"]] == versions
    assert [each["Speaker"][:3] for each in logged["EndRecMedia"]] == ["Bob", "Di "]


def test_hold_keeps_its_time_though_the_timestamps_stand_still(logger, session):
    session.ask("INVITE", sdp(AUDIO))
    answered = time.monotonic()
    session.play(noise(1, 800))
    assert "a=inactive" in session.ask("INVITE", sdp(AUDIO, mode="inactive"))
    time.sleep(0.5)
    session.ask("INVITE", sdp(AUDIO))
    held = time.monotonic() - answered
    session.play(noise(2, 800), first=5)
    [end] = finish(logger, session)["EndRecMedia"]
    assert end.sound() == noise(1, 800) + noise(2, 800)
    assert end.runs()[-1][1] + len(end.runs()[-1][2]) // 80 >= held * 100


def test_loss_disorder_and_changes_of_source_and_codec(logger, session):
    session.ask("INVITE", sdp(AUDIO))
    sound = noise(3, 1280)
    for n in 0, 2, 1, 2, 5, 6, 7:
        session.packet(rtp(65533 + n, 2**32 - 320 + 160 * n, sound[160 * n:][:160]))
    session.packet(rtp(5, 960, b"\1\0\0\0", kind=101))
    session.packet(b"not RTP")
    with socket.socket(type=socket.SOCK_DGRAM) as unknown_peer:
        unknown_peer.bind(("127.0.0.2", 0))
        unknown_peer.sendto(rtp(6, 960, noise(9, 160)), ("127.0.0.1", session.media_ports[0]))
    session.play(noise(4, 320), kind=8, ssrc=8)
    [end] = finish(logger, session)["EndRecMedia"]
    assert [(mark, samples) for mark, _, samples in end.runs()] == [
        ("U", sound[:480]), ("U", sound[800:]), ("A", noise(4, 320))]
    assert [end[name] for name in ("Lost", "Duplicates", "Discarded", "Sources")] == list("2122")


def test_sender_report_is_kept_and_answered(logger, session):
    session.ask("INVITE", sdp(AUDIO + "a=rtcp-mux\r\n"))
    session.play(noise(1, 160))
    session.packet(struct.pack("!BBH6I", 0x80, 200, 6, 7, 2208988800 + 10**9 + 3600, 0, 8000, 1, 1))
    assert session.media.recv(200)[:2] == b"\x81\xc9"
    [end] = finish(logger, session)["EndRecMedia"]
    assert "2001-09-09T02:46:09" < end["SenderStart"] <= "2001-09-09T02:46:39Z"


def test_every_session_has_an_outcome(logger, recorder, session):
    session.ask("INVITE", sdp(
        AUDIO, "m=video 9 RTP/AVP 31\r\n", "m=audio 9 RTP/AVP 18\r\n", "m=message 9 TCP/MSRP *\r\n",
        "m=audio 9 RTP/SAVP 0\r\na=crypto:1 ROT13 inline:c2VjcmV0\r\n",
        "m=audio 9 UDP/TLS/RTP/SAVP 0\r\n"))
    assert [bool(port) for port in session.media_ports] == [True] * 3 + [False] * 3
    session.ask("INVITE", "v=0\r\nnonsense\r\n", status=488)
    logged = finish(logger, session)
    assert logged["EndRecMedia"][0]["Outcome"] == "no media received"
    assert logged["EndRecCall"][0]["Reason"].startswith("no media received")
    failures = logged["RecordingFailed"]
    assert [each["MediaLabel"] for each in failures] == [*"456", None]
    assert "a=crypto" in failures[1]["Reason"] and "c2VjcmV0" not in failures[1]["Sdp"]

    with Session(recorder.ports["SIP"]) as empty:
        assert "no SDP offer" in empty.ask("INVITE", status=488)
        assert "no SDP offer" in events(logger, empty.call)["EndRecCall"][0]["Reason"]


def test_call_id_that_comes_late(logger, session):
    session.names_call = False
    session.ask("INVITE", sdp(AUDIO))
    session.play(noise(1, 320))
    session.ask("UPDATE", metadata(extra=f"<id>{session.call}</id>"))
    session.play(noise(2, 320), first=2)
    logged = finish(logger, session)
    assert logged["EndRecMedia"][0].sound() == noise(2, 320)
    before = events(logger, logged["EndRecCall"][0]["Reason"].split()[-1])
    assert before["EndRecMedia"][0].sound() == noise(1, 320)
    assert session.call in before["EndRecCall"][0]["Reason"]


def test_unknown_peers_and_bad_requests_are_refused(logger, recorder, session):
    with Session(recorder.ports["SIP"], source="127.0.0.2") as unknown_peer:
        assert "recorder.peers" in unknown_peer.ask("INVITE", sdp(AUDIO), status=403)
    session.ask("MESSAGE", status=405)
    session.ask("BYE", status=481)
    session.ask("INVITE", sdp(AUDIO), "Require: teleport\r\n", status=420)
    assert logger.ask("ListLogEventsByCallId", call=unknown_peer.call).code == 518


def redundant(blocks, number):
    three = [blocks[n].encode() if n >= 0 else b"" for n in range(number - 2, number + 1)]
    heads = b"".join(struct.pack("!I", (0x80 + 98) << 24 | len(old)) for old in three[:2])
    return rtp(number, 300 * number, heads + bytes([98]) + b"".join(three), kind=100)


def test_real_time_text_joins_the_conversation(logger, session):
    answer = session.ask("INVITE", multipart(sdp(TEXT, TEXT), metadata("Caller", "Taker")))
    assert "RTP/AVP 100 98" in answer and "a=fmtp:100 98/98/98" in answer
    blocks = ["\ufeffFi", "er", "\b\b", "re <b>火", "\r\n", "at ", "12", " Mill", " La", "ne"]
    for number in 0, 3, 4:
        session.packet(redundant(blocks, number))
    events(logger, session.call, until="SIPMessage")
    session.packet(rtp(1, 0, "Where?\u2028".encode(), kind=98), 1)
    for number in 5, 9:
        session.packet(redundant(blocks, number))
    logged = finish(logger, session)
    assert {(each["Speaker"][:5], each["Text"]) for each in logged["SIPMessage"]} == {
        ("Calle", "Fire <b>火"), ("Taker", "Where?"), ("Calle", "at [text lost] Mill Lane")}
    assert "Fire &lt;b&gt;火" in logger.conversation(session.call)
    assert b" text %08%08\n" in logged["EndRecMedia"][0].path.read_bytes()


def test_each_suite_is_agreed(session):
    sizes = {"AES_CM_128_HMAC_SHA1_32": 30, "AES_256_CM_HMAC_SHA1_80": 46, "AEAD_AES_128_GCM": 28,
             "AEAD_AES_256_GCM": 44}
    answer = session.ask("INVITE", sdp(*(
        f"m=audio 9 RTP/SAVP 0\r\na=crypto:1 {suite} inline:"
        f"{base64.b64encode(noise(1, size)).decode()}|2^20|1:4\r\n"
        for suite, size in sizes.items())))
    keys = re.findall(r"a=crypto:1 (\S+) inline:(\S+)", answer)
    assert {suite: len(base64.b64decode(key)) for suite, key in keys} == sizes
    session.ask("BYE")


def protect(packet, index, key, salt, tag_bytes):
    """SRTP by RFC 3711, or with no HMAC tag by RFC 7714."""
    def xor(left, right):
        return bytes(a ^ b for a, b in zip(left, right))

    def encrypt(key, nonce, clear):
        return Cipher(algorithms.AES(key), modes.CTR(nonce + bytes(2))).encryptor().update(clear)

    def derive(label, size):
        nonce = xor(salt.ljust(14, b"\0"), bytes(7) + bytes([label]) + bytes(6))
        return encrypt(key, nonce, bytes(size))

    head, payload = packet[:12], packet[12:]
    nonce = xor(derive(2, len(salt)), (head[8:] + index.to_bytes(6, "big")).rjust(len(salt), b"\0"))
    if not tag_bytes:
        return head + aead.AESGCM(derive(0, len(key))).encrypt(nonce, payload, head)
    sealed = head + encrypt(derive(0, len(key)), nonce, payload)
    tag = hmac.digest(derive(1, 20), sealed + (index >> 16).to_bytes(4, "big"), "sha1")
    return sealed + tag[:tag_bytes]


@pytest.mark.parametrize("suite, key_bytes, salt_bytes, tag_bytes", [
    ("AES_CM_128_HMAC_SHA1_32", 16, 14, 4), ("AES_256_CM_HMAC_SHA1_80", 32, 14, 10),
    ("AEAD_AES_128_GCM", 16, 12, 0), ("AEAD_AES_256_GCM", 32, 12, 0)])
def test_other_srtp_suites(logger, session, suite, key_bytes, salt_bytes, tag_bytes):
    key, salt, sound = noise(1, key_bytes), noise(2, salt_bytes), noise(3, 640)
    crypto = f"a=crypto:1 {suite} inline:"
    offer = sdp(f"m=audio 9 RTP/SAVP 0\r\n{crypto}{base64.b64encode(key + salt).decode()}\r\n")
    assert crypto in session.ask("INVITE", offer)
    for index, at in enumerate(range(0, len(sound), 160), 2**16 - 2):
        session.packet(protect(rtp(index, at, sound[at:at + 160]), index, key, salt, tag_bytes))
    assert finish(logger, session)["EndRecMedia"][0].sound() == sound


def test_srtp_from_ffmpeg(logger, session):
    key = base64.b64encode(noise(5, 30)).decode()
    offer = sdp(f"m=audio 9 RTP/SAVP 0\r\na=crypto:1 F8_128_HMAC_SHA1_80 inline:{key}\r\n"
                f"a=crypto:2 AES_CM_128_HMAC_SHA1_80 inline:{key}|2^31\r\n")
    answer = session.ask("INVITE", offer)
    assert "a=crypto:2 AES_CM_128_HMAC_SHA1_80 inline:" in answer and key not in answer
    assert answer.split("v=0")[1] == session.ask("INVITE", offer).split("v=0")[1]
    session.play(noise(6, 160))
    subprocess.run(
        ["ffmpeg", "-v", "error", "-f", "mulaw", "-ar", "8000", "-i", "-", "-c", "copy", "-f",
         "rtp", "-srtp_out_suite", "AES_CM_128_HMAC_SHA1_80", "-srtp_out_params", key,
         f"srtp://127.0.0.1:{session.media_ports[0]}?pkt_size=400"],
        input=noise(7, 4000), stdout=subprocess.DEVNULL, check=True, timeout=60)
    logged = finish(logger, session)
    [end] = logged["EndRecMedia"]
    assert linear(end.sound()) == linear(noise(7, 4000))
    assert end["Discarded"] == "1" and end["SenderStart"]
    assert key not in logged["StartRecMedia"][0]["Sdp"]
