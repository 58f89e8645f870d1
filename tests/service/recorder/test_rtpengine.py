"""rtpengine as the media source, driven as Kamailio and OpenSIPS drive it for SIPREC."""
import re
import socket
import struct

import pytest

from helpers.processes import wait_until
from helpers.rtpengine import Rtpengine
from helpers.siprec_client import events, finish, noise, rtp


@pytest.fixture(scope="module")
def rtpengine(tmp_path_factory):
    with Rtpengine(tmp_path_factory.mktemp("rtpengine")) as running:
        yield running


@pytest.fixture
def phones():
    with socket.socket(type=socket.SOCK_DGRAM) as one, socket.socket(type=socket.SOCK_DGRAM) as two:
        for phone in one, two:
            phone.bind(("127.0.0.1", 0))
        yield one, two


def connect(rtpengine, call, phones):
    """Sets up a call between the phones, which then send to rtpengine."""
    def negotiate(command, phone, **tags):
        sdp = ("v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"
               f"m=audio {phone.getsockname()[1]} RTP/AVP 0 101\r\na=rtpmap:0 PCMU/8000\r\n"
               "a=rtpmap:101 telephone-event/8000\r\na=fmtp:101 0-15\r\na=sendrecv\r\n"
               "a=rtcp-mux\r\n")
        passed_on = rtpengine.ask(command, call_id=call, sdp=sdp, from_tag="caller", **tags)["sdp"]
        return "127.0.0.1", int(re.search(r"m=audio (\d+)", passed_on)[1])

    caller, taker = phones
    taker.connect(negotiate("offer", caller))
    caller.connect(negotiate("answer", taker, to_tag="taker"))


@pytest.mark.parametrize("profile", ["RTP/AVP", "RTP/SAVP", "RTP/SAVPF"])
def test_both_parties_and_a_key_press_are_recorded(logger, session, rtpengine, phones, profile):
    connect(rtpengine, session.sip_id, phones)
    offer = rtpengine.ask("subscribe request", call_id=session.sip_id, flags=["all", "SIPREC"],
                          transport_protocol=profile)
    answer = session.ask("INVITE", offer["sdp"]).split("\r\n\r\n", 1)[1]
    assert answer.count(f" {profile} 0 101") == 2
    assert answer.count("a=crypto:") == (2 if "SAVP" in profile else 0)
    rtpengine.ask("subscribe answer", call_id=session.sip_id, to_tag=offer["to-tag"], sdp=answer)

    sounds = [noise(1, 1600), noise(2, 1600)]
    for ssrc, (phone, sound) in enumerate(zip(phones, sounds), 1):
        for number in range(10):
            phone.send(rtp(number, 160 * number, sound[160 * number:][:160], ssrc=ssrc))
    for number, flags in enumerate([10, 0x8a, 0x8a], 10):
        phones[0].send(rtp(number, 1600, struct.pack("!BBH", 9, flags, 800), kind=101, ssrc=1))
    starts = wait_until(lambda: len(found := events(logger, session.call, "StartRecMedia")[
        "StartRecMedia"]) == 2 and found)
    wait_until(lambda: sum(len(start.packets()) for start in starts) == 23)

    logged = finish(logger, session)
    assert sorted(end.sound() for end in logged["EndRecMedia"]) == sorted(sounds)
    assert [each["Digits"] for each in logged["LegacyDigits"]] == ["9"]
    assert logged["EndRecCall"][0]["Reason"] == "recorded; the client ended the session"
