"""Calls into i3recorder, and what it stores and logs of them."""
import base64
import hashlib

import pytest

from helpers.evidence_bundles import Bundle
from helpers.siprec_client import (AUDIO, TEXT, Recorder, Session, events, finish, linear,
                                   metadata, multipart, noise, sdp)
from helpers.soap_client import new_incident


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


def test_outcome_names_each_stream_that_was_declined(logger, session):
    session.ask("INVITE", sdp(
        AUDIO, "m=video 9 RTP/AVP 31\r\n", "m=audio 9 RTP/AVP 18\r\n", "m=image 9 udptl t38\r\n",
        "m=audio 9 RTP/SAVP 0\r\na=crypto:1 ROT13 inline:c2VjcmV0\r\n",
        "m=audio 9 UDP/TLS/RTP/SAVP 0\r\n"))
    assert [bool(port) for port in session.media_ports] == [True] * 3 + [False] * 3
    session.play(noise(1, 160))
    logged = finish(logger, session)
    reason = logged["EndRecCall"][0]["Reason"]
    assert reason.startswith("incomplete; the client ended the session; stream 4: the image stream")
    assert "stream 5: " in reason and "stream 6: " in reason
    failures = logged["RecordingFailed"]
    assert [each["MediaLabel"] for each in failures] == [*"456"]
    assert "a=crypto" in failures[1]["Reason"] and "c2VjcmV0" not in failures[1]["Sdp"]


def test_outcome_of_a_session_with_no_media(logger, session):
    session.ask("INVITE", sdp(AUDIO))
    logged = finish(logger, session)
    assert logged["EndRecMedia"][0]["Outcome"] == "no media received"
    assert logged["EndRecCall"][0]["Reason"] == "no media received; the client ended the session"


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
