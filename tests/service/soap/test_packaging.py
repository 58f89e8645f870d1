"""Compressed and MTOM requests, characters that XML forbids, and mislabelled encodings."""
import base64
import gzip
import json
import quopri
import time

import pytest
from lxml import etree

from helpers import radio_client, rest_client
from helpers.evidence_bundles import Bundle
from helpers.soap_client import NS, SOAP_11, SOAP_12, envelope, event, new_call, request
from helpers.soap_packaging import CODINGS, GZIP, include, mtom, part, root_part

LIMIT = 1 << 20
BINARY = bytes(range(256)) + b"\r\n--uuid:1+id=2x\r\n\r\n"


@pytest.fixture(scope="module")
def logger(module_logger):
    return module_logger({"limits.event_bytes": LIMIT})


def message(text, **fields):
    """`text` is XML."""
    return envelope(event("SIPMessage", f"<lgt:Text>{text}</lgt:Text>", **fields))


def context_of(logger, log_id):
    return json.loads(logger.facts(log_id)["context"])


@pytest.mark.parametrize("label, compress", CODINGS + [
    ("deflate", gzip.compress), ("x-gzip", gzip.compress), ("identity", gzip.compress),
    ("gzip", lambda data: gzip.compress(data[:99]) + gzip.compress(data[99:]) + b"\r\n")])
def test_a_compressed_request_is_stored_as_it_came(logger, label, compress):
    call, headers = new_call(), {"Content-Encoding": label}
    body = compress(message("Roof 火", call=call).encode())
    [log_id] = logger.post(body, headers).okay().ids
    assert logger.original(log_id) == body
    assert context_of(logger, log_id)["contentEncoding"] == (
        "gzip" if body[0] == 0x1f else "deflate")
    assert logger.retrieve(log_id).findtext(".//lgt:Text", namespaces=NS) == "Roof 火"
    assert "Roof 火" in rest_client.Rest(logger).payload(log_id)["extension"]["i3logger"]["xml"]
    query = compress(envelope(request("ListLogEventsByCallId", call=call)).encode())
    assert logger.post(query, headers).okay().ids == [log_id]


@pytest.mark.parametrize("label", ["gzip", "deflate", "UTF-8"])
def test_plain_text_is_read_whatever_its_content_encoding(logger, label):
    [log_id] = logger.post(message("plain"), {"Content-Encoding": label}).okay().ids
    assert "contentEncoding" not in context_of(logger, log_id)


@pytest.mark.parametrize("label, compress", CODINGS)
def test_rest_and_radio_take_compressed_posts(logger, label, compress):
    rest, headers = rest_client.Rest(logger), {"Content-Encoding": label}
    jws = rest_client.unsigned(rest_client.event())
    body = compress(json.dumps(jws).encode())
    log_id = rest.store(body, headers)
    assert (rest.fetch(log_id), logger.original(log_id)) == (jws, body)
    assert logger.retrieve(log_id) is not None
    report = radio_client.report()
    body = compress(report.encode())
    facts = radio_client.new_user(logger).facts(body, headers)
    assert (facts["text"], facts["details"]["ContentEncoding"]) == (report, label)
    assert base64.b64decode(facts["details"]["CompressedBytes"]) == body


def test_the_limit_applies_to_the_unpacked_bytes(logger):
    assert logger.post(gzip.compress(message("x").ljust(LIMIT).encode()), GZIP).code == 200
    answer = logger.post(gzip.compress(message("x").ljust(LIMIT + 1).encode()), GZIP)
    assert (answer.status, answer.code) == (413, 461) and "unpacks" in answer.cause


def test_a_bomb_is_refused_quickly_everywhere(logger):
    bomb = gzip.compress(bytes(10 << 20)) * 100
    started = time.monotonic()
    for _ in range(10):
        assert logger.post(bomb, GZIP).code == 461
    assert rest_client.Rest(logger).post(bomb, GZIP).status == 461
    assert radio_client.new_user(logger).post(bomb, GZIP).status == 413
    assert logger.post(iter([bomb]), GZIP).code == 461
    assert time.monotonic() - started < 10


def test_a_body_that_cannot_be_unpacked_is_refused_with_the_cause(logger):
    whole = gzip.compress(message("x").encode())
    answer = logger.post(whole[:-3], GZIP)
    details = logger.facts(answer.refusal_id())["details"]
    assert (answer.fault, "truncated" in answer.cause) == ("soap:Client", True)
    assert (base64.b64decode(details["Bytes"]), details["ContentEncoding"]) == (whole[:-3], "gzip")
    answer = logger.post(whole[:-8] + bytes(8), GZIP)
    facts = logger.facts(answer.refusal_id())
    assert facts["text"] == message("x") and "could be unpacked" in facts["notes"][0]
    assert "is br" in logger.post(b"\x0f\x01\x02", {"Content-Encoding": "br"}).cause
    response = rest_client.Rest(logger).post(whole[:-3], GZIP)
    assert response.status == 460 and "truncated" in response.json()["error"]
    response = radio_client.new_user(logger).post(whole[:-3], GZIP)
    assert response.status == 400 and "logged as" in response.json()["error"]


@pytest.mark.parametrize("soap", [SOAP_11, SOAP_12])
def test_mtom_parts_stand_for_their_base64(logger, soap):
    call = new_call()
    xml = envelope(event("SIPMessage", f"<lgt:Text>{include('text%40a.example')}</lgt:Text>",
                         call=call, extension=f"<Photo>{include('photo')}</Photo>"), soap)
    body, headers = mtom(part("photo", BINARY), root_part(xml),
                         part("text@a.example", "Gas 火".encode(), media_type="text/plain"),
                         soap=soap)
    answer = logger.post(body, headers).okay()
    assert etree.QName(answer.root).namespace == soap
    [log_id] = answer.ids
    assert logger.original(log_id) == body
    assert context_of(logger, log_id)["start"] == "<root@a.example>"
    assert base64.b64decode(logger.retrieve(log_id).findtext(".//Photo")) == BINARY
    assert "Gas 火" in logger.conversation(call)
    query = envelope(request("ListLogEventsByCallId", call=call), soap)
    assert logger.post(*mtom(root_part(query), soap=soap)).okay().ids == [log_id]


@pytest.mark.parametrize("root", [
    root_part(message("café"), charset="utf-16"),
    root_part(message("café"), charset="iso-8859-1"),
    root_part(base64.encodebytes(message("café").encode()), "base64"),
    root_part(quopri.encodestring(message("café").encode()), "quoted-printable"),
], ids=range(4))
def test_the_root_part_has_its_own_encodings(logger, root):
    body, headers = mtom(root)
    for sent in [(body, headers), (body, {}), (gzip.compress(body), headers | GZIP)]:
        assert logger.facts(logger.post(*sent).okay().ids[0])["text"] == "café"


@pytest.mark.parametrize("charset", ["Big5", "UTF-16BE"])
def test_an_attachment_is_read_in_its_charset(logger, charset):
    text = part("t", "火警".encode(charset), media_type=f"text/plain; charset={charset}")
    [log_id] = logger.post(*mtom(root_part(message(include("t"))), text)).okay().ids
    assert logger.facts(log_id)["text"] == "火警"
    assert logger.retrieve(log_id).findtext(".//lgt:Text", namespaces=NS) == "火警"


def test_an_attachment_with_a_noncharacter_is_returned_as_valid_xml(logger):
    text = part("t", "A long enough text\uffff".encode())
    xml = envelope(event("SIPMessage", f"<Other>{include('t')}</Other>"))
    assert logger.retrieve(logger.post(*mtom(root_part(xml), text)).okay().ids[0]) is not None


def test_a_broken_package_costs_only_the_broken_part(logger):
    body, headers = mtom(root_part(message("kept", extension=f"<A>{include('gone')}</A>")),
                         part("spare", b"x"))
    facts = logger.facts(logger.post(body[:-20], headers).okay().ids[0])
    assert facts["text"] == "kept"
    for note in ["names no attachment", "not included", "final boundary"]:
        assert note in " ".join(facts["notes"])


def test_an_attachment_cannot_be_multiplied(logger):
    xml = message("x", extension=f"<A>{include('big')}</A>" * 2000)
    [log_id] = logger.post(*mtom(root_part(xml), part("big", bytes(500000)))).okay().ids
    assert "too many times" in " ".join(logger.facts(log_id)["notes"])
    assert len(etree.tostring(logger.retrieve(log_id))) < 4 * LIMIT


def test_packaged_records_verify_in_the_log_and_in_a_bundle(logger):
    call = new_call()
    xml = message("In a bundle", call=call)
    body, headers = mtom(root_part(xml))
    sent = [(gzip.compress(xml.encode()), GZIP), (body, headers),
            (CODINGS[1][1](body), headers | {"Content-Encoding": "deflate"})]
    for one in sent:
        logger.post(*one).okay()
    bundle = Bundle(logger, callId=call)
    assert [(record["file"].split(".", 1)[1], record["content"]) for record in bundle.records] == [
        ("xml.gz", sent[0][0]), ("mime", body), ("mime.deflate", sent[2][0])]
    assert "In a bundle" in bundle.report
    logger.run("verify")


def test_forbidden_characters_are_stored_and_returned_as_valid_xml(logger):
    call, odd = new_call(), "a\x02&#3;\0&#xD83D;&#xDD25;&#xD83D;b"
    body = envelope(event("LoSTQuery", f"<lgt:LoSTQueryAdapter><q r='{odd}'>{odd}<!--\x01--></q>"
                          f"</lgt:LoSTQueryAdapter><Other>{odd}</Other>", call=call,
                          extension=f"<A b='{odd}'><![CDATA[\x1b]]></A>"))
    returned = "a\ufffd\ufffd\ufffd🔥\ufffdb"
    [log_id] = logger.post(body).okay().ids
    assert logger.original(log_id) == body.encode()
    assert logger.retrieve(log_id).findtext(".//Other") == returned
    adapter = rest_client.Rest(logger).payload(log_id)["queryAdapter"]
    assert etree.fromstring(adapter.encode()).get("r") == returned

    [log_id] = logger.post(message(odd, call=call, agency="a\x01").encode("utf-16")).okay().ids
    facts = logger.facts(log_id)
    assert facts["text"] == "a\x02\x03\ufffd🔥\ufffdb"
    for note in ["surrogate", "control characters", "U+FFFD"]:
        assert note in " ".join(facts["notes"])
    logger.post(message("Help&#7; &#xD83D;&#xDD25;", call=call)).okay()
    assert "🔥" in logger.conversation(call)
    assert "a\ufffd" in logger.list("ListAgenciesByCallId", call=call)
    assert len(Bundle(logger, callId=call).records) == 3


@pytest.mark.parametrize("label, encoding, text, note", [
    ("ISO-8859-1", "utf-8", "café 火", "UTF-8"),
    ("ISO-8859-1", "cp1252", "he’s at the café", "Windows-1252"),
    ("US-ASCII", "utf-8", "café", "UTF-8"),
    ("US-ASCII", "cp1252", "“café”", "Windows-1252"),
    ("ISO-8859-1", "latin-1", "São João, à côté", None),
])
def test_a_wrong_label_is_corrected(logger, label, encoding, text, note):
    headers = {"Content-Type": f"text/xml; charset={label}"}
    posted = json.dumps(rest_client.event("Message", text=text), ensure_ascii=False)
    for log_id in [logger.post(message(text).encode(encoding), headers).okay().ids[0],
                   rest_client.Rest(logger).store(posted.encode(encoding), headers)]:
        facts = logger.facts(log_id)
        assert facts["text"] == text
        assert [one for one in facts["notes"] if "was read as" in one] == (
            [f"the text was read as {note}, not {label}"] if note else [])


@pytest.mark.parametrize("sent, text, reading", [
    ("Está aquí, Jos".encode() + b"\xc3", "Está aquí, JosÃ", "UTF-8 mixed with Windows-1252"),
    ("“Señor”, it".encode() + b"\x92s", "“Señor”, it’s", "UTF-8 mixed with Windows-1252"),
    ("“Au café…”".encode("cp1252"), "“Au café…”", "Windows-1252"),
    (b"it\x92s \x81", "it’s \x81", "Windows-1252"),
])
def test_a_stray_byte_costs_only_itself(logger, sent, text, reading):
    body = message("TEXT").encode().replace(b"TEXT", sent)
    [log_id] = logger.post(body, {"Content-Type": "text/xml; charset=ISO-8859-1"}).okay().ids
    facts = logger.facts(log_id)
    assert facts["text"] == text
    assert f"the text was read as {reading}, not ISO-8859-1" in facts["notes"]


def test_a_byte_order_mark_overrides_a_label_with_a_note(logger):
    answer = logger.post(message("café").encode("utf-8-sig"),
                         {"Content-Type": "text/xml; charset=ISO-8859-1"})
    assert "the text was read as UTF-8, not ISO-8859-1" in logger.facts(answer.ids[0])["notes"]


@pytest.mark.parametrize("label, encoding, text", [
    ("ISO-8859-1", "cp1252", "he’s at the café"), ("ISO-8859-1", "utf-8", "he’s at the café"),
    ("ISO-8859-2", "iso-8859-2", "Pożar w Łodzi"), ("Big5", "big5", "彌敦道火警")])
def test_a_sip_body_in_an_attachment_is_read_in_its_own_charset(logger, label, encoding, text):
    sip = ("MESSAGE sip:sos@a.example SIP/2.0\r\nFrom: <sip:b@a.example>\r\n"
           f"Content-Type: text/plain; charset={label}\r\n\r\n{text}").encode(encoding)
    xml = envelope(event("CallSignalingMessage", f"<lgt:Text>{include('sip')}</lgt:Text>"))
    [log_id] = logger.post(*mtom(root_part(xml), part("sip", sip))).okay().ids
    assert [line["words"] for line in logger.facts(log_id)["lines"]] == [text]


def test_a_binary_attachment_is_returned_whole_and_is_nobodys_words(logger):
    call, photo = new_call(), b"\x89PNG\r\n\x1a\n\0" + BINARY + b"\r\n"
    root = root_part(message(include("photo"), call=call))
    [log_id] = logger.post(*mtom(root, part("photo", photo, media_type="image/png"))).okay().ids
    returned = logger.retrieve(log_id).findtext(".//lgt:OtherContent/lgt:Text", namespaces=NS)
    assert base64.b64decode(returned) == photo
    assert "not shown" in logger.conversation(call) and "PNG" not in logger.conversation(call)
