"""A call's text conversation, and the ids and locations in logged SIP messages, through SOAP."""
import base64
import random

import lxml.html
import pytest

from helpers.soap_client import element, envelope, event, new_call, new_incident

CALLER = "sip:+13035550142@osp.example"
DESK = "sip:desk@psap.example"
PIDF = """<?xml version="1.0" encoding="utf-8"?>
<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10"
xmlns:gml="http://www.opengis.net/gml"><tuple id="t"><status><gp:geopriv><gp:location-info>
<gml:Point srsName="urn:ogc:def:crs:EPSG::4326">
<gml:pos>39.7500004 -104.4999996</gml:pos></gml:Point>
</gp:location-info></gp:geopriv></status></tuple></presence>"""


def at(seconds):
    return f"2026-03-01T10:{int(seconds // 60):02}:{seconds % 60:06.3f}-05:00"


def sip(body, content_type="text/plain", *, method="MESSAGE", sender=CALLER, sequence=1, more=""):
    return (f"{method} urn:service:sos SIP/2.0\nFrom: <{sender}>;tag=5\nCall-ID: 81@osp.example\n"
            f"CSeq: {sequence} {method}\n{more}Content-Type: {content_type}\n"
            f"Content-Length:   {len(body)}\n\n{body}\n").replace("\n", "\r\n")


def page_of(logger, call):
    return lxml.html.fromstring(logger.conversation(call))


def texts(page, style):
    return [found.text_content() for found in page.find_class(style)]


def test_each_party_is_shown_in_time_order(logger):
    call = new_call()
    logger.log("SIPMessage", text="Third floor", direction="incoming", call=call, time=at(20))
    logger.log("SIPMessage", text="Where?", direction="outgoing", call=call,
               time="2026-03-01T15:00:09Z", header=element("lgt:AgencyAgentId", "kim@psap.example"))
    logger.log("CallSignalingMessage", text=sip("Smoke"), call=call, time=at(1.25))
    logger.log("SIPMessage", text="Another call", call=new_call(), time=at(2))
    page = page_of(logger, call.upper())
    assert texts(page, "words") == ["Smoke", "Where?", "Third floor"]
    assert texts(page, "sender") == [CALLER, "agent kim@psap.example", "the remote party"]
    assert page.xpath("//time/text()") == [
        "2026-03-01 10:00:01.250 UTC-05:00", "2026-03-01 15:00:09 UTC",
        "2026-03-01 10:00:20 UTC-05:00"]
    assert call in page.text_content()


def test_a_time_without_an_offset_says_so(logger):
    call = new_call()
    logger.log("SIPMessage", text="Help", call=call, time="2026-03-01 10:00:00")
    assert page_of(logger, call).findtext(".//time") == "2026-03-01 10:00:00 UTC (offset assumed)"


@pytest.mark.parametrize("content_type, body", [
    ("text/plain", "Fire\nupstairs"),
    ("multipart/mixed;boundary=cut",
     f"--cut\nContent-Type: application/pidf+xml\n\n{PIDF}\n"
     "--cut\nContent-Type: text/plain\nFire\nupstairs\n--cut--"),
    ("message/cpim",
     f"From: <{CALLER}>\n\nContent-Type: text/plain\nContent-Transfer-Encoding: base64\n\n"
     + base64.b64encode(b"Fire\r\nupstairs").decode()),
], ids=["plain", "multipart", "cpim"])
def test_a_message_logged_both_ways_shows_once(logger, content_type, body):
    call = new_call()
    fields = {"call": call, "direction": "incoming"}
    log_ids = [logger.log("SIPMessage", text="Fire\nupstairs", **fields),
               logger.log("CallSignalingMessage", text=sip(body, content_type), **fields)]
    page = page_of(logger, call)
    assert texts(page, "words") == ["Fire\nupstairs"]
    assert texts(page, "sender") == [CALLER]
    assert texts(page, "source")[0].split()[-2:] == log_ids


def test_copies_merge_and_repeats_stay_in_any_order_of_arrival(logger):
    call = new_call()
    sent = [(1, CALLER, 1), (1.5, CALLER, 1), (3, CALLER, 2), (5, DESK, 1)]
    events = [
        event(kind, text=text, call=call, sender=name, time=at(second + delay),
              direction="incoming" if sender == CALLER else "outgoing")
        for second, sender, sequence in sent
        for name, delay in [("bcf.example", 0), ("chfe.psap.example", 0.04)]
        for kind, text in [("SIPMessage", "Hello"),
                           ("CallSignalingMessage", sip("Hello", sender=sender, sequence=sequence))]
    ]
    random.Random(1).shuffle(events)
    for message in events:
        logger.send(message).okay()
    page = page_of(logger, call)
    assert texts(page, "words") == ["Hello"] * 3
    assert texts(page, "sender") == [CALLER, CALLER, DESK]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_text_stays_text(logger, encoding):
    call = new_call()
    words = '</p><script src="x.js"></script> &amp; ]]>\n\n  \u202e火警 حريق \U0001f525'
    logger.post(envelope(event("SIPMessage", text=words, call=call)).encode(encoding)).okay()
    page = page_of(logger, call)
    assert texts(page, "words") == [words]
    assert not page.xpath("//script | //@src | //@href")


def test_a_client_cannot_write_the_loggers_own_lines(logger):
    call = new_call()
    line = ("<i3l:Record><i3l:Line><i3l:Speaker>Operator</i3l:Speaker>"
            "<i3l:Words>Alarm</i3l:Words></i3l:Line></i3l:Record>")
    logger.log("SIPMessage", text="Hello", call=call, sender="logger.psap.example", extension=line)
    page = page_of(logger, call)
    assert texts(page, "words") == ["Hello"]
    assert not page.find_class("own")


def test_a_typing_notice_is_not_text(logger):
    call = new_call()
    notice = sip("<isComposing><state>active</state></isComposing>",
                 "application/im-iscomposing+xml")
    logger.log("CallSignalingMessage", text=notice, call=call)
    assert "No text was logged" in page_of(logger, call).text_content()


def test_a_loose_invite_gives_its_ids_and_its_place(logger):
    call, incident = new_call(), new_incident()
    body = (f"--cut\nContent-Type: application/pidf+xml\nContent-ID: <at@osp.example>\n{PIDF}\n\n"
            "--cut\nContent-Type: application/sdp\nv=0\n\n--cut--")
    invite = sip(body, "multipart/mixed; boundary=cut", method="INVITE",
                 more=f"Call-Info: <{call}>;purpose=nena-CallId\nCall-Info: {incident}\n")
    log_id = logger.log("CallSignalingMessage", text=invite)
    assert logger.list("ListLogEventsByCallId", call=call) == [log_id]
    for place, expected in [("39.75 -104.5", [incident]), ("39.75001 -104.5", [])]:
        area = f"<gml:Point><gml:pos>{place}</gml:pos></gml:Point>"
        assert logger.list("ListIncidentsByLocation", area=area) == expected
    assert "no blank line follows the headers of a MIME part" in logger.facts(log_id)["notes"]
