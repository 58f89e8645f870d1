"""What the recorder keeps of RTP and RTCP, and what it logs from them."""
import pathlib
import signal
import socket
import struct
import time

import pytest

from helpers.processes import wait_until
from helpers.recording_files import PAGE_BYTES, read_entries
from helpers.siprec_client import (AUDIO, TEXT, Recorder, Session, events, finish, metadata,
                                   multipart, noise, rtp, sdp)


def counts(end, *names):
    return [int(end[name]) for name in names]


def test_every_packet_is_kept_as_it_came(logger, session):
    session.ask("INVITE", sdp(AUDIO))
    sent = [rtp(65533 + n, 2**32 - 320 + 160 * n, noise(n, 160)) for n in (0, 2, 1, 2, 5, 6, 7)]
    sent += [rtp(5, 960, b"\1\0\0\0", kind=101), rtp(6, 960, b"never offered", kind=77),
             b"\xa0" + rtp(7, 960, b"\xff")[1:],  # more padding than there are bytes
             rtp(1, 0, noise(4, 60000), kind=8, ssrc=8)]
    for packet in sent[:4] + [b"not RTP", b""] + sent[4:]:
        session.packet(packet)
    logged = finish(logger, session)
    [end] = logged["EndRecMedia"]
    assert end.packets() == sent
    assert counts(end, "Packets", "Lost", "Duplicates", "Discarded", "Sources") == [10, 2, 1, 2, 2]
    assert end["Outcome"] == "recorded" and "RecordingFailed" not in logged


def test_sources_that_send_at_once_are_counted_apart(logger, session):
    session.ask("INVITE", sdp(AUDIO))
    for number in range(20):
        for ssrc in 1, 2, 3:
            if (number, ssrc) != (9, 2):
                session.packet(rtp(1000 * ssrc + number, 160 * number, b"x" * 160, ssrc=ssrc))
    [end] = finish(logger, session)["EndRecMedia"]
    assert counts(end, "Packets", "Lost", "Sources") == [59, 1, 3]


@pytest.mark.parametrize("media, kind", [("audio", "audio"), ("video", "video"),
                                         ("application", "data")])
def test_each_page_and_each_offer_has_the_payload_map(logger, session, media, kind):
    def offer(name):
        return sdp(f"m={media} 9 RTP/AVP 96\r\na=rtpmap:96 {name}/16000/2\r\na=fmtp:96 a=1; b\r\n")

    for first, name in (0, "before"), (4, "after"):
        session.ask("INVITE", offer(name))
        for number in range(first, first + 4):
            session.packet(rtp(number, 0, name.encode() * 7000, kind=96))
            wait_until(lambda: len(events(logger, session.call, "StartRecMedia")
                                   ["StartRecMedia"][0].packets()) > number)
    [end] = finish(logger, session)["EndRecMedia"]
    assert end["Kind"] == kind
    for entry_type, _, data in read_entries(end.path):
        if entry_type == "M":
            in_force = data
        else:
            assert in_force == b"96 %s/16000/2 a=1; b\n" % (b"after" if data[3] > 3 else b"before")
    assert end.path.read_bytes()[PAGE_BYTES::PAGE_BYTES] == b"MM"


def test_media_from_an_unknown_address_is_reported(logger, session):
    session.ask("INVITE", sdp(AUDIO, AUDIO))
    for stream, packet in enumerate([rtp(6, 960, noise(9, 160)), b"a port scan"]):
        session.play(noise(1, 320), stream)
        with socket.socket(type=socket.SOCK_DGRAM) as unknown_peer:
            unknown_peer.bind(("127.0.0.2", 0))
            unknown_peer.sendto(packet, ("127.0.0.1", session.media_ports[stream]))
    first, second = finish(logger, session)["EndRecMedia"]
    assert (first["Outcome"], second["Outcome"]) == ("incomplete", "recorded")
    assert "1 packet came from an address" in first["Reason"]
    assert first.sound() == noise(1, 320)


def test_packets_that_overflow_the_socket_are_reported(logger, recorder, session):
    session.ask("INVITE", sdp(AUDIO))
    recorder.process.send_signal(signal.SIGSTOP)
    try:
        for number in range(200):
            session.packet(rtp(number, 0, bytes(50000)))
    finally:
        recorder.process.send_signal(signal.SIGCONT)
    [end] = finish(logger, session)["EndRecMedia"]
    assert end["Outcome"] == "incomplete"
    assert f"{200 - len(end.packets())} packets came faster than" in end["Reason"]


def press(session, number, timestamp, key, kind=101):
    """A press comes in many packets, and its end is sent three times."""
    for n, flags in enumerate([10, 10, 0x8a, 0x8a, 0x8a]):
        session.packet(rtp(number + n, timestamp, struct.pack("!BBH", key, flags, 160), kind))


def digits(logged):
    return "".join(each["Digits"] for each in logged["LegacyDigits"])


def test_key_presses_are_logged(logger, session):
    session.ask("INVITE", multipart(sdp(
        "m=audio 9 RTP/AVP 96 97\r\na=rtpmap:96 opus/48000/2\r\n"
        "a=rtpmap:97 TELEPHONE-EVENT/48000\r\n"), metadata("Caller")))
    for n, key in enumerate([9, 1, 1, 11, 66]):
        press(session, 5 * n, 9600 * n, key, 97)
    press(session, 25, 9600 * 3 + 0xffff, 11, 97)  # the rest of a long press
    press(session, 30, 200000, 5, 96)
    logged = finish(logger, session)["LegacyDigits"]
    assert "".join(each["Digits"] for each in logged) == "911#"
    assert logged[0]["Speaker"].startswith("Caller")


def test_key_presses_inside_redundancy_are_logged(logger, session):
    session.ask("INVITE", sdp("m=audio 9 RTP/AVP 99 0 101\r\na=rtpmap:99 red/8000\r\n"
                              "a=rtpmap:101 telephone-event/8000\r\n"))
    nine, one = (struct.pack("!BBH", key, 0x8a, 800) for key in (9, 1))
    copy = struct.pack("!I", (0x80 + 101) << 24 | 1600 << 10 | 4)
    session.packet(rtp(2, 1600, copy + bytes([101]) + nine + one, kind=99))  # packet 1 was lost
    session.packet(rtp(3, 3200, copy + bytes([101]) + one + one, kind=99))
    session.packet(rtp(4, 4800, copy + bytes([0]) + one + bytes(160), kind=99))
    assert digits(finish(logger, session)) == "911"


def test_a_key_pressed_again_under_the_same_timestamp_is_logged_again(logger, session):
    session.ask("INVITE", sdp(AUDIO))
    press(session, 0, 0, 1)
    time.sleep(2.1)
    press(session, 5, 0, 1)
    assert digits(finish(logger, session)) == "11"


def test_key_presses_in_info_requests_are_logged(logger, session):
    session.ask("INVITE", sdp(AUDIO))
    for body in "Signal=5\r\nDuration=160\r\n", "d=1\nsignal = #", "Signal=10", "Signal=16":
        session.ask("INFO", body, kind="application/dtmf-relay")
    session.ask("INFO", "7", kind="application/dtmf")
    session.ask("INFO", "8", kind="text/plain")
    logged = finish(logger, session)
    assert digits(logged) == "5#*7" and len(logged["SIPRECMetadata"]) == 6


def test_a_type_with_no_rtpmap_is_known_by_its_parameters(logger, session):
    session.ask("INVITE", sdp("m=audio 9 RTP/AVP 0 96\r\na=fmtp:96 0-15\r\n",
                              "m=text 9 RTP/AVP 100 98\r\na=fmtp:100 98/98/98\r\n"))
    press(session, 0, 0, 4, kind=96)
    session.packet(rtp(0, 0, b"flat ", kind=98), 1)
    session.packet(redundant(["flat ", "12"], 1), 1)
    logged = finish(logger, session)
    assert (digits(logged), lines(logged)) == ("4", ["flat 12"])


@pytest.mark.parametrize("kind", [64, 77, 95])
def test_a_marked_packet_of_an_offered_type_is_not_taken_for_rtcp(logger, session, kind):
    session.ask("INVITE", sdp(f"m=video 9 RTP/AVP {kind}\r\na=rtpmap:{kind} H264/90000\r\n"))
    sent = [rtp(1, 0, b"first", kind), rtp(2, 0, b"last", 0x80 + kind)]
    for packet in *sent, struct.pack("!BBHI", 0x80, 201, 1, 7):
        session.packet(packet)
    assert finish(logger, session)["EndRecMedia"][0].packets() == sent


def captured_packets(name):
    """The UDP payloads of one of SIPp's captures, which have Ethernet and IPv4 headers."""
    data, at = (pathlib.Path("/usr/share/sip-tester") / name).read_bytes(), 24
    while at < len(data):
        [size] = struct.unpack_from("<I", data, at + 8)
        [udp_size] = struct.unpack_from("!H", data, at + 54)
        yield data[at + 58:at + 50 + udp_size]
        at += 16 + size


def test_key_presses_of_a_real_telephone(logger, session):
    session.ask("INVITE", sdp(AUDIO))
    for key in "1", "9", "star", "pound":
        for packet in captured_packets(f"dtmf_2833_{key}.pcap"):
            session.packet(packet)
    assert digits(finish(logger, session)) == "19*#"


def test_key_presses_are_logged_once_across_a_crash(new_logger):
    logger = new_logger()
    with Recorder(logger) as recorder, Session(recorder.ports["SIP"]) as session:
        session.ask("INVITE", sdp(AUDIO))
        press(session, 0, 0, 1)
        [start] = events(logger, session.call, until="LegacyDigits")["StartRecMedia"]
        press(session, 5, 8000, 2)
        wait_until(lambda: len(start.packets()) == 10
                   and list(logger.data_dir.glob("recorder/open/*.logged"))
                   and not list(logger.data_dir.glob("recorder/outbox/*")))
        recorder.kill()
        recorder.start()
        logged = events(logger, session.call)
    assert [each["Digits"] for each in logged["LegacyDigits"]] == ["1", "2"]
    assert logged["RecordingFailed"][0]["Reason"].startswith("interrupted")


def test_rtcp_keeps_an_idle_stream_alive(session):
    with socket.socket(type=socket.SOCK_DGRAM) as control:
        control.bind(("127.0.0.1", 0))
        control.settimeout(30)
        session.ask("INVITE", sdp(
            f"m=audio 5000 RTP/AVP 0\r\na=rtcp:{control.getsockname()[1]}\r\n",
            f"m=audio {session.media.getsockname()[1]} RTP/AVP 0\r\na=rtcp-mux\r\n"))
        session.play(noise(1, 160), 1)
        report, source = control.recvfrom(200)
        assert report[:4] == b"\x80\xc9\0\1" and source[1] == session.media_ports[0] + 1
        report, source = session.media.recvfrom(200)
        assert report[:2] + report[8:12] == b"\x81\xc9\0\0\0\7"
        assert source[1] == session.media_ports[1]
    session.ask("BYE")


def test_sender_report_is_kept_and_answered(logger, session):
    session.ask("INVITE", sdp(AUDIO + "a=rtcp-mux\r\n"))
    session.play(noise(1, 160))
    session.packet(struct.pack("!BBH6I", 0x80, 200, 6, 7, 2208988800 + 10**9 + 3600, 0, 8000, 1, 1))
    assert session.media.recv(200)[:2] == b"\x81\xc9"
    [end] = finish(logger, session)["EndRecMedia"]
    assert "2001-09-09T02:46:09" < end["SenderStart"] <= "2001-09-09T02:46:39Z"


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


def lines(logged):
    return [each["Text"] for each in logged["SIPMessage"]]


def test_text_keeps_its_packets_and_a_keep_alive_is_no_loss(logger, session):
    session.ask("INVITE", sdp(TEXT))
    sent = [rtp(1, 0, b"flat ", kind=98), rtp(2, 300, b"", kind=20), rtp(3, 400, b"?", kind=21),
            rtp(4, 600, b"12\r\n", kind=98)]
    for packet in sent:
        session.packet(packet)
    logged = finish(logger, session)
    assert lines(logged) == ["flat 12"] and logged["EndRecMedia"][0].packets() == sent


def test_two_typists_on_one_stream_are_not_mixed(logger, session):
    session.ask("INVITE", sdp(TEXT))
    for number, keys in enumerate(zip("fire\nhelp", "who calls")):
        for ssrc, key in enumerate(keys):
            session.packet(rtp(number, 300 * number, key.encode(), kind=98, ssrc=ssrc))
    assert sorted(lines(finish(logger, session))) == ["fire", "help", "who calls"]


def test_redundant_text_does_not_cross_into_the_next_file(logger, session):
    blocks = ["for the ", "first", "for the second"]
    session.names_call = False
    session.ask("INVITE", sdp(TEXT))
    for number in 0, 1:
        session.packet(redundant(blocks, number))
    session.ask("UPDATE", metadata(extra=f"<id>{session.call}</id>"))
    session.packet(redundant(blocks, 2))
    assert lines(finish(logger, session)) == ["for the second"]


def test_text_that_the_first_packet_overtook_is_not_dropped(logger, session):
    session.ask("INVITE", sdp(TEXT))
    for number, words in (2, b"Mill Lane\n"), (1, b"fire\n"), (1, b"fire\n"), (3, b"hurry\n"):
        session.packet(rtp(number, 300 * number, words, kind=98))
    assert sorted(lines(finish(logger, session))) == ["Mill Lane", "fire", "hurry"]


def test_new_text_under_an_old_number_and_timestamp_is_no_duplicate(logger, session):
    session.ask("INVITE", sdp(TEXT))
    for words in b"fire\n", b"fire\n", b"hurry\n":
        session.packet(rtp(0, 0, words, kind=98))
    assert lines(finish(logger, session)) == ["fire", "hurry"]
