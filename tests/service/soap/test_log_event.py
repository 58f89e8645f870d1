"""LogEvent and RetrieveLogEvent: what is accepted, what is refused, and what comes back."""
import base64
import datetime
import hashlib
import random
import re

import pytest
from lxml import etree

from helpers.rest_client import Rest
from helpers.soap_client import (NS, SCHEMAS, SOAP_11, SOAP_12, TIME, element, envelope, event,
                                 new_call, new_incident, request)

DATA_TYPES = etree.parse(str(SCHEMAS / "LoggingDataTypes.xsd"))
TYPES = DATA_TYPES.xpath("//*[@name='Body']//@name")[1:-1]
BODY_PARTS = [name.split(":")[-1] for name in
              DATA_TYPES.xpath("//*[@name='BodyType']/*/*/@*[name()='name' or name()='ref']")]
WORDS = "Café 火警 <b> & \"smoke\""


def children(parent):
    return [(etree.QName(child).localname, child.text) for child in parent]


def kept_refusal(logger, answer):
    """The facts of the MalformedMessage that an answer names."""
    log_id = answer.refusal_id()
    facts = logger.facts(log_id)
    assert facts["type"] == "MalformedMessage"
    day = facts["arrived"][:10].replace("-", "")
    assert log_id in logger.list("ListLogEventsByCallId",
                                 call=f"urn:nena:uid:callid:logger{day}:psap.example")
    return facts


def kept_bytes(logger, answer):
    facts = kept_refusal(logger, answer)
    if "Bytes" in facts["details"]:
        return base64.b64decode(facts["details"]["Bytes"])
    return logger.retrieve(facts["logId"]).findtext(".//lgt:Text", namespaces=NS).encode()


def test_all_44_types_are_stored_and_returned(logger):
    assert len(TYPES) == 44
    call = new_call()
    log_ids = [logger.log(kind, text="some text", call=call) for kind in TYPES]
    assert logger.list("ListLogEventsByCallId", call=call) == log_ids
    for kind, log_id in zip(TYPES, log_ids):
        unique = re.fullmatch(r"urn:nena:uid:logid:([0-9a-f]{32}):logger.psap.example", log_id)[1]
        assert len(set(unique)) >= 10
        data = logger.retrieve(log_id)
        assert data.findtext("cd:EventValuesCode", namespaces=NS) == kind
        assert data.findtext(f"lgt:{kind}/lgt:Text", namespaces=NS) == "some text"
        assert not any("known event type" in note for note in logger.facts(log_id)["notes"])


def test_a_header_and_body_in_any_order_come_back_in_the_schemas(logger):
    header = [("LogEventTimestamp", TIME), ("AgencyId", "a.example"), ("ElementId", "e.example"),
              ("AgencyAgentId", "ann"), ("AgencyPositionId", "desk 4"), ("CallIdURN", new_call()),
              ("IncidentIdURN", new_incident()), ("SIPCallId", "1@x"),
              ("OtherElementAddress", "[::1]:5060"), ("RecordDigitalSignature", "abc..def"),
              ("EventValuesCode", "Route")]
    body = [(name, "incoming") for name in BODY_PARTS[:-1]]
    chance = random.Random(2)
    for _ in range(5):
        parts = "".join(element(*pair) for pair in chance.sample(body, len(body)))
        pieces = [element(*pair) for pair in header] + [f"<Route>{parts}</Route>"]
        chance.shuffle(pieces)
        sent = logger.send(f"<LogEventMessageRequest>{''.join(pieces)}</LogEventMessageRequest>")
        data = logger.retrieve(sent.okay().ids[0])
        assert children(data) == header + [("Route", None)]
        assert children(data[-1]) == body


def plain(call, words=WORDS):
    return envelope(event("SIPMessage", text=words, direction="incoming", call=call))


def declared(encoding, text):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{text}'


def with_other_prefixes(text):
    text = text.replace("xmlns:lgt=", "xmlns=").replace("lgt:", "")
    return re.sub(r"\bcd(?=[:=])", "lgt", text)


def in_pieces(text):
    data = text.encode()
    return (data[at:at + 7] for at in range(0, len(data), 7))


SPELLINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: declared("UTF-16", text).encode("utf-16"),
    "UTF-16BE with no mark": lambda text: text.encode("utf-16-be"),
    "UTF-8 that says UTF-16": lambda text: declared("utf-16", text),
    "Latin-1": lambda text: declared("ISO-8859-1", text).encode("latin-1", "xmlcharrefreplace"),
    "Big5": lambda text: declared("Big5", text).encode("big5", "xmlcharrefreplace"),
    "CRLF": lambda text: text.replace("><", ">\r\n<"),
    "blank lines first": lambda text: "\r\n\n  " + declared("UTF-8", text),
    "other prefixes": with_other_prefixes,
    "CDATA": lambda text: re.sub("(?<=<lgt:Text>).*(?=</lgt:Text>)", f"<![CDATA[{WORDS}]]>", text),
    "spaces round values": lambda text: re.sub(r"(?<!Text)>([^<>]+)<", r">\n \1\t<", text),
    "chunked": in_pieces,
    "space for the T": lambda text: text.replace("01T10", "01 10"),
    "SOAP 1.2": lambda text: text.replace(SOAP_11, SOAP_12),
    "comments": lambda text: text.replace("><", "><!-- <a> --><"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_another_spelling_gives_the_same_result(logger, spelling):
    call = new_call()
    clean = logger.post(plain(call)).okay().ids[0]
    other = logger.post(SPELLINGS[spelling](plain(call))).okay().ids[0]
    assert logger.list("ListLogEventsByCallId", call=call) == [clean, other]
    expected, data = logger.retrieve(clean), logger.retrieve(other)
    assert children(data) == children(expected)
    assert children(data[-1]) == [("Text", WORDS), ("DirectionValuesCode", "incoming")]
    query = SPELLINGS[spelling](envelope(request("ListLogEventsByCallId", call=call)))
    assert logger.post(query).okay().ids == [clean, other]


def test_the_http_charset_is_sealed_with_the_bytes_as_they_came(logger):
    body = plain(new_call(), "€ é").encode("cp1252")
    log_id = logger.post(body, {"Content-Type": 'text/xml; charset="windows-1252"'}).okay().ids[0]
    assert logger.original(log_id) == body
    assert logger.facts(log_id)["sha256"] == hashlib.sha256(body).hexdigest()
    assert logger.retrieve(log_id).findtext(".//lgt:Text", namespaces=NS) == "€ é"


@pytest.mark.parametrize("time", [
    "2026-03-01T15:15:02Z", "2026-03-01T21:00:02+05:45", "2026-03-01 15:15:02.000000+00:00",
    "2026-03-01T10:15:02-0500", "2026-03-01T15:15:02", "2026-03-02T14:15:02+23:00"])
def test_every_offset_names_the_same_instant(logger, time):
    call = new_call()
    returned = logger.retrieve(logger.log(call=call, time=time))[0].text
    instant = "2026-03-01T15:15:02Z"
    assert datetime.datetime.fromisoformat(returned) == datetime.datetime.fromisoformat(instant)
    assert call in logger.list("ListCallsByDateRange", start=instant, end=instant)


def test_a_time_with_no_offset_keeps_the_zone_that_was_set_when_it_came(new_logger):
    logger = new_logger({"service.timezone": "America/New_York"})
    call = new_call()
    winter = logger.log(time="2026-01-15T12:00:00")
    summer = logger.log(time="2026-07-15T12:00:00", call=call)
    noon = "2026-07-15T12:00:00"
    assert logger.list("ListCallsByDateRange", start=noon, end=noon) == [call]
    logger.stop()
    logger.settings["service.timezone"] = "Asia/Tokyo"
    logger.start()
    assert logger.retrieve(winter)[0].text == "2026-01-15T12:00:00-05:00"
    assert logger.retrieve(summer)[0].text == "2026-07-15T12:00:00-04:00"
    assert "no offset" in logger.facts(summer)["notes"][0]


def test_namespaces_declared_on_the_envelope_are_kept(logger):
    extension = '<v:Unit v:kind="q:Engine" xmlns:lgt="urn:mine"><lgt:X/><Bare>1</Bare></v:Unit>'
    declare = 'xmlns:v="urn:vendor" xmlns:q="urn:only-in-text" xmlns="urn:default"'
    sent = envelope(event(extension=extension), declare=declare)
    log_id = logger.post(sent).okay().ids[0]
    unit = logger.retrieve(log_id).find("lgt:LogEventExtension/{urn:vendor}Unit", NS)
    assert unit.get("{urn:vendor}kind") == "q:Engine"
    assert unit.nsmap["q"] == "urn:only-in-text"
    assert [child.tag for child in unit] == ["{urn:mine}X", "{urn:default}Bare"]


@pytest.mark.parametrize("sent, returned", [
    ("urn:a?b&amp;c&amp;d", "urn:a?b&c&d"),
    ("urn:my unit?&lt;&quot;&#9;&amp;", "urn:my%20unit?%3C%22%09%26"),
    ("http://a.example/é", "http://a.example/%C3%A9"),
    ("http://a:b/100%", "http%3A%2F%2Fa%3Ab%2F100%25"),
])
def test_a_namespace_name_comes_back_as_a_valid_uri(logger, sent, returned):
    adapter = f'<lgt:LoSTQueryAdapter><Unit xmlns="{sent}"/></lgt:LoSTQueryAdapter>'
    log_id = logger.log("LoSTQuery", adapter)
    assert logger.retrieve(log_id).find(".//{*}Unit").nsmap[None] == returned
    assert etree.fromstring(Rest(logger).payload(log_id)["queryAdapter"].encode()).nsmap == {
        None: returned}


def test_what_the_schema_does_not_name_comes_back_too(logger):
    signature = '<lgt:RecordDigitalSignature><Sig a="1">xyz</Sig></lgt:RecordDigitalSignature>'
    log_id = logger.log("StartMedia", 'loose <Codec rate="8000">PCMU</Codec><lgt:Sdp>v=0</lgt:Sdp>',
                        header="<Shift>night</Shift>" + signature)
    data = logger.retrieve(log_id)
    other = data.find("lgt:StartMedia/lgt:OtherContent", NS)
    assert (other.text, other[0].get("rate"), other[0].text) == ("loose ", "8000", "PCMU")
    assert data.findtext("lgt:OtherContent/Shift", namespaces=NS) == "night"
    assert data.findtext(".//lgt:RecordDigitalSignature/Sig", namespaces=NS) == "xyz"


def test_an_unknown_type_is_stored_under_its_own_name(logger):
    log_id = logger.log("DroneLaunch", "<Height>40</Height>")
    data = logger.retrieve(log_id)
    assert data.findtext("cd:EventValuesCode", namespaces=NS) == "DroneLaunch"
    assert data.findtext(".//lgt:DroneLaunch/Height", namespaces=NS) == "40"
    assert logger.facts(log_id)["notes"] == ["DroneLaunch is not a known event type"]


def random_content(chance, depth):
    names = ["lgt:Text", "lgt:AgencyId", "cd:DirectionValuesCode", "lgt:LogEventBody", "x:Own",
             "lgt:LogEventExtension", "lgt:StartCall", "lgt:LoSTQueryAdapter", "lgt:CallIdURN",
             "lgt:OtherContent", "lgt:LogEventTimestamp", "Bare"]
    extras = ["", "", "", ' xmlns="urn:d"', ' xmlns=""', ' xmlns:lgt="urn:other"', ' a="@"',
              ' xmlns:x="urn:y" x:b="@"', ' xsi:type="x:Unknown"', ' xsi:nil="true"']
    pieces = []
    for _ in range(chance.randrange(4 if depth else 1)):
        name = chance.choice(names)
        inner = random_content(chance, depth - 1)
        pieces.append(f"<{name}{chance.choice(extras)}>{inner}</{name}>")
    return "".join(pieces) + chance.choice(["", "@"])


def test_any_arrangement_comes_back_valid_and_whole(logger):
    chance = random.Random(3)
    declare = 'xmlns:x="urn:x" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
    for _ in range(300):
        pieces = (random_content(chance, 3) + "|" + random_content(chance, 3)).split("@")
        marks = [f"mark{number}." for number in range(len(pieces) - 1)]
        header, body = "".join(map("".join, zip(pieces, marks + [""]))).split("|")
        sent = envelope(event("StartCall", body, header=header), declare=declare)
        returned = etree.tostring(logger.retrieve(logger.post(sent).okay().ids[0])).decode()
        assert [mark for mark in marks if mark not in returned] == [], sent


@pytest.mark.parametrize("message, cause", [
    (event(time=None), "no LogEventTimestamp"),
    (event(time="2026-13-01T00:00:00Z"), "LogEventTimestamp"),
    (event(None), "no type"),
])
def test_a_bad_event_is_refused_and_kept(logger, message, cause):
    answer = logger.send(message)
    assert (answer.status, answer.code, answer.ids) == (200, 460, [None])
    assert cause in answer.cause
    assert kept_bytes(logger, answer) == envelope(message).encode()


def must_understand(attributes):
    return envelope(event(), header=f'<s:Header><Token xmlns="urn:x" {attributes}/></s:Header>')


@pytest.mark.parametrize("body, fault, cause", [
    (b"", "Client", "empty"),
    (b"\xff\x00\x01 not XML", "Client", ""),
    (envelope(event())[:-9].encode(), "Client", "not well-formed"),
    (b"<!DOCTYPE a>" + envelope(event()).encode(), "Client", "DOCTYPE"),
    (envelope(event()).encode() + b"\0<more/>", "Client", "NUL"),
    (envelope("<lex:DeleteAllMessageRequest/>").encode(), "Client", "no such operation: DeleteAll"),
    (envelope("").encode(), "Client", "holds 0"),
    (envelope(event() * 2).encode(), "Client", "holds 2"),
    (envelope(event(), soap="urn:soap").encode(), "VersionMismatch", "urn:soap"),
    (must_understand('s:mustUnderstand="1"').encode(), "MustUnderstand", "Token"),
], ids=range(10))
def test_a_fault_names_the_cause_and_keeps_the_bytes(logger, body, fault, cause):
    answer = logger.post(body)
    assert (answer.status, answer.fault) == (500, "soap:" + fault)
    assert cause in answer.cause
    assert kept_bytes(logger, answer) == body


@pytest.mark.parametrize("attributes", ['s:mustUnderstand="0"',
                                        's:mustUnderstand="1" s:actor="urn:a-proxy"'])
def test_a_header_that_need_not_be_understood_is_ignored(logger, attributes):
    assert logger.post(must_understand(attributes)).code == 200


def test_soap_12_is_answered_in_kind(logger):
    answer = logger.post(envelope(event(), SOAP_12)).okay()
    assert etree.QName(answer.root).namespace == SOAP_12
    assert answer.headers["Content-Type"] == "application/soap+xml; charset=utf-8"
    fault = logger.post(envelope("<Nothing/>", SOAP_12))
    assert (fault.status, fault.fault) == (400, "soap:Sender")


def test_no_entity_or_include_is_read(logger, tmp_path):
    secret = tmp_path / "secret"
    secret.write_text("the secret")
    doctype = f'<!DOCTYPE s:Envelope [<!ENTITY e SYSTEM "file://{secret}">]>'
    for encoding in ["utf-8", "utf-16"]:
        answer = logger.post((doctype + envelope(event(body="&e;"))).encode(encoding))
        assert "DOCTYPE" in answer.cause
    include = f'<include xmlns="http://www.w3.org/2001/XInclude" parse="text" href="{secret}"/>'
    assert b"the secret" not in etree.tostring(logger.retrieve(logger.log(extension=include)))


def test_extension_lists(new_logger):
    logger = new_logger({"extensions.allow": "urn:good, urn:both", "extensions.deny": "urn:both"})
    good, both, other = [f'<A xmlns="urn:{name}">private</A>' for name in ["good", "both", "other"]]
    assert logger.send(event()).code == 200
    assert logger.send(event(extension=good)).code == 200
    for extension, code in [(other, 462), ("<A>private</A>", 462), (good + other, 462),
                            (both, 463), (other + both, 463)]:
        call = new_call()
        message = event(extension=extension, call=call)
        answer = logger.send(message)
        assert (answer.status, answer.code, answer.ids) == (200, code, [None])
        assert logger.ask("ListLogEventsByCallId", call=call).code == 518
        facts = kept_refusal(logger, answer)
        body = envelope(message).encode()
        assert facts["details"]["Sha256"] == hashlib.sha256(body).hexdigest()
        assert facts["details"]["Length"] == str(len(body))
        assert b"private" not in logger.original(facts["logId"])


def test_the_api_says_what_is_wrong(logger):
    assert logger.get("/api/events/nothing").status == 404
    assert logger.get("/api/events/%ff/original").json() == {"error": "no such log id"}
    assert logger.get("/nowhere").status == 404
    refused = logger.http("DELETE", f"/api/events/{logger.log()}")
    assert (refused.status, refused.headers["Allow"]) == (405, "GET")
    assert logger.http("PUT", "/Logging").headers["Allow"] == "GET, POST"
