"""What the list of calls says of the recorder's recordings."""
import pytest

from helpers.call_list import Call
from helpers.siprec_client import events, finish, metadata, multipart, noise, sdp

G711 = "m=audio 4000 RTP/AVP 0 8\r\n"
PCMU, PCMA = 0, 8


@pytest.mark.parametrize("streams, state", [
    ([(PCMU, noise(1, 480)), (PCMA, noise(2, 480))], "recorded"),
    ([(PCMU, b"\xff" * 479 + b"\xfe")], "recorded"),
    ([(PCMU, b"\xff\x7f" * 240), (PCMA, b"\xd5\x55" * 240)], "silent"),
    ([(PCMU, b"")], "silent"),
    ([(PCMU, noise(1, 480)), (PCMU, b"")], "incomplete")],
    ids=["sound", "one faint sample", "zeros", "no packets", "one side"])
def test_the_state_of_a_recording(logger, session, streams, state):
    call = Call(logger, call=session.call)
    session.ask("INVITE", multipart(sdp(*[G711] * len(streams)), metadata("Ann", "Bob")))
    events(logger, session.call, until="StartRecMedia")
    assert call.row("hasRecording", "recording", "outcome") == (True, "recording", "open")
    for stream, (kind, samples) in enumerate(streams):
        session.play(samples, stream, kind=kind)
    finish(logger, session)
    assert call.row("recording", "outcome", "medium", "caller") == (
        state, "unknown", "voice", "sip:1@example.com")
