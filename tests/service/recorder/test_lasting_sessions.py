"""Metadata that changes: several calls on one session, new speakers, and ids that come late."""
import pytest

from helpers.processes import wait_until
from helpers.search_client import search
from helpers.siprec_client import AUDIO, TEXT, events, finish, multipart, noise, rtp, sdp
from helpers.soap_client import new_call, new_incident

STOPPED = "<stop-time>2026-01-01T00:00:00Z</stop-time>"


def document(mode, *parts):
    return ('<recording xmlns="urn:ietf:params:xml:ns:recording:1">'
            f"<datamode>{mode}</datamode>{''.join(parts)}</recording>")


def leg(name, inside=""):
    return f'<session session_id="{name}"><v:x xmlns:v="urn:example"/>{inside}</session>'


def stream(label, leg_name, inside=""):
    return (f'<stream stream_id="m{label}" session_id="{leg_name}"><label>{label}</label>{inside}'
            "</stream>")


def sender(name, label, inside=""):
    return (f'<participant participant_id="{name}"><nameID aor="sip:{name}@example.com"/>{inside}'
            f'</participant><participantstreamassoc participant_id="{name}"><send>m{label}</send>'
            "</participantstreamassoc>")


def named(urn):
    return f"<id>{urn}</id>"


def call_info(urn):
    purpose = "CallId" if ":callid:" in urn else "IncidentId"
    return f"Call-Info: <{urn}>;purpose=emergency-{purpose}\r\n"


def sounds(logger, call):
    return [end.sound() for end in events(logger, call)["EndRecMedia"] if end.sound()]


# Each gives the headers and the metadata that begin call number n, with this id.
WAYS = {
    "in the session": lambda n, call: ("", document(
        "complete", leg(n, named(call)), stream(1, n), sender(f"p{n}", 1))),
    "in the same session": lambda n, call: ("", document(
        "complete", leg("s", named(call)), stream(1, "s"))),
    "in the stream": lambda n, call: ("", document("complete", stream(1, n, named(call)))),
    "in the participant": lambda n, call: ("", document(
        "complete", leg(n), stream(1, n), sender(f"p{n}", 1, named(call)))),
    "in the group": lambda n, call: ("", document(
        "complete", f'<group group_id="g{n}">{named(call)}</group>',
        leg(n, f"<group-ref>g{n}</group-ref>"), stream(1, n))),
    "anywhere": lambda n, call: ("", document("complete", named(call), leg(n), stream(1, n))),
    "after a stop": lambda n, call: ("", document(
        "partial", leg(n - 1, STOPPED) if n else stream(1, n), leg(n, named(call)))),
    "by who sends": lambda n, call: ("", document(
        "partial", leg(n, named(call)), sender(f"p{n}", 1),
        f'<participantsessionassoc participant_id="p{n}" session_id="{n}"/>',
        f'<participantstreamassoc participant_id="p{n - 1}"/>' if n else stream(1, n))),
    "in JSON": lambda n, call: ("", f'{{"call": "{call}"}}'),
    "in Call-Info": lambda n, call: (call_info(call), ""),
    "in Call-Info, with metadata": lambda n, call: (call_info(call), document(
        "complete", leg(n), stream(1, n)))}


@pytest.mark.parametrize("way", WAYS)
def test_calls_in_turn(logger, session, way):
    session.names_call = False
    calls, incident = [new_call() for _ in range(3)], new_incident()
    for n, call in enumerate(calls):
        headers, about = WAYS[way](n, call)
        if n == 1:
            session.ask("UPDATE", about, headers)
        else:
            session.ask("INVITE", multipart(sdp(AUDIO), about),
                        headers + ("" if n else call_info(incident)))
        session.play(noise(n, 320), first=2 * n)
    session.ask("BYE")
    assert [sounds(logger, call) for call in calls] == [[noise(n, 320)] for n in range(3)]
    ends = [events(logger, call)["EndRecCall"] for call in calls]
    assert [(end["Reason"], end["IncidentIdURN"]) for [end] in ends] == [
        ("recorded; the session went on to another call", incident),
        ("recorded; the session went on to another call", None),
        ("recorded; the client ended the session", None)]


def test_an_old_call_info_does_not_hold_back_the_next_call(logger, session):
    second = new_call()
    session.ask("INVITE", multipart(sdp(AUDIO), document("complete", leg(1), stream(1, 1))))
    session.play(noise(1, 320))
    session.ask("UPDATE", document("complete", leg(2, named(second)), stream(1, 2)))
    session.ask("INVITE", sdp(AUDIO))
    session.play(noise(2, 320), first=2)
    session.ask("BYE")
    assert [sounds(logger, call) for call in (session.call, second)] == [
        [noise(1, 320)], [noise(2, 320)]]


def test_a_request_that_was_overtaken_does_not_bring_its_call_back(logger, session):
    first, second = session.call, new_call()
    session.ask("INVITE", sdp(AUDIO))
    overtaken = session.request("INVITE", sdp(AUDIO))
    session.call = second
    session.ask("UPDATE")
    session.socket.sendall(overtaken)
    events(logger, second, until="RecordingFailed")
    session.play(noise(1, 320))
    session.ask("BYE")
    assert [sounds(logger, call) for call in (first, second)] == [[], [noise(1, 320)]]


def test_the_call_taker_is_remembered_however_many_come_and_go(logger, session):
    session.ask("INVITE", multipart(sdp(AUDIO), document(
        "complete", leg(1), stream(1, 1), stream(2, 1), sender("taker", 2))))
    session.ask("UPDATE", document(
        "partial", *(f'<participant participant_id="{n}"/>' for n in range(300))))
    session.ask("INVITE", sdp(AUDIO, AUDIO))
    assert finish(logger, session)["EndRecMedia"][1]["Speaker"] == "sip:taker@example.com"


def test_calls_at_once(logger, session):
    session.names_call = False
    first, second, incident = new_call(), new_call(), new_incident()
    session.ask("INVITE", multipart(sdp(AUDIO), document("complete", leg(1), stream(1, 1))),
                call_info(first))
    session.ask("INVITE", multipart(sdp(AUDIO, AUDIO), document(
        "partial", leg(2, named(second) + named(incident)), stream(2, 2))))
    session.ask("UPDATE", document("complete", leg(2), stream(2, 2)))
    session.play(noise(1, 320))
    session.play(noise(2, 320), 1)
    session.ask("INVITE", sdp("m=audio 0 RTP/AVP 0\r\n", AUDIO))
    assert sounds(logger, first) == [noise(1, 320)]
    session.ask("BYE")
    assert sounds(logger, second) == [noise(2, 320)]
    assert [events(logger, call)["EndRecCall"][0]["IncidentIdURN"] for call in (first, second)] == [
        None, incident]


def test_a_new_session_with_no_id_is_a_new_call_unless_it_is_in_the_group(logger, session):
    group = "<group-ref>g</group-ref>"
    session.ask("INVITE", multipart(sdp(AUDIO), document("complete", leg(1, group), stream(1, 1))))
    session.names_call = False
    session.play(noise(1, 320))
    session.ask("UPDATE", document("complete", leg(2, group), stream(1, 2)))
    session.play(noise(2, 320), first=2)
    session.ask("UPDATE", document("complete", leg(3), stream(1, 3)))
    session.play(noise(3, 320), first=4)
    session.ask("BYE")
    assert sounds(logger, session.call) == [noise(1, 320) + noise(2, 320)]
    [other] = wait_until(
        lambda: {found["id"] for found in search(logger, q=session.sip_id)} - {session.call})
    assert sounds(logger, other) == [noise(3, 320)]


def test_each_speaker_keeps_their_own_words(logger, session):
    session.ask("INVITE", multipart(sdp(TEXT), document(
        "complete", leg(1), stream(1, 1), sender("taker", 1))))
    session.packet(rtp(1, 0, b"passing you on\n", kind=98))
    session.ask("UPDATE", document(
        "partial", '<participantstreamassoc participant_id="taker"/>', sender("nurse", 1)))
    session.packet(rtp(2, 300, b"one tablet\n", kind=98))
    session.ask("UPDATE", document(
        "partial", '<participantsessionassoc participant_id="nurse" session_id="1">'
        "<disassociate-time>2026-01-01T00:00:00Z</disassociate-time></participantsessionassoc>"
        '<participantstreamassoc participant_id="taker"><send>m1</send></participantstreamassoc>'))
    session.packet(rtp(3, 600, b"back again\n", kind=98))
    session.ask("UPDATE", document("partial", sender("chief", 1)))
    session.packet(rtp(4, 900, b"both of us\n", kind=98))
    assert [(line["Speaker"], line["Text"]) for line in finish(logger, session)["SIPMessage"]] == [
        ("sip:taker@example.com", "passing you on"), ("sip:nurse@example.com", "one tablet"),
        ("sip:taker@example.com", "back again"), ("stream 1", "both of us")]


@pytest.mark.parametrize("method", ["UPDATE", "INFO", "INVITE"])
def test_late_incident_leads_to_the_call_at_once(logger, session, method):
    incident = new_incident()
    session.ask("INVITE", sdp(AUDIO))
    session.ask(method, "", call_info(incident))
    assert events(logger, session.call, "SIPRECMetadata")["SIPRECMetadata"][0][
        "IncidentIdURN"] == incident
    logged = finish(logger, session)
    assert [logged[kind][0]["IncidentIdURN"] for kind in ("EndRecMedia", "EndRecCall")] == [
        incident] * 2


def test_the_caller_of_one_call_is_not_the_speaker_of_the_next(logger, session):
    session.names_call, second = False, new_call()
    session.ask("INVITE", multipart(sdp(AUDIO), document(
        "complete", leg("a", named(session.call)), stream(1, "a"), sender("ann", 1),
        '<participantsessionassoc participant_id="ann" session_id="a"/>')))
    session.ask("UPDATE", document("partial", leg("a", STOPPED), leg("b", named(second))))
    assert finish(logger, session)["EndRecMedia"][0]["Speaker"] == "sip:ann@example.com"
    assert events(logger, second)["EndRecMedia"][0]["Speaker"] is None
