"""WS-Addressing and WS-Security headers, and the blanking of passwords."""
import base64
import datetime
import gzip
import hashlib
import json
import quopri
import re
import select
import socket
import zlib

import pytest

from helpers import radio_client, rest_client
from helpers.evidence_bundles import Bundle
from helpers.soap_client import SOAP_11, SOAP_12, envelope, event, new_call, request
from helpers.soap_packaging import (CODINGS, GZIP, TIMESTAMP, WSA_2004, WSA_2005, addressing,
                                    header, include, mtom, part, root_part, security,
                                    username_token)
from helpers.users import UserClient, add_users

ACTIONS = "urn:nena:xml:ns:LoggingExternalWSDL:2.0:Logging:"
SECRET = "Tr0ub4dor"


def reply_header(answer, name, namespace="*"):
    return answer.root.findtext(f"{{*}}Header//{{{namespace}}}{name}")


@pytest.mark.parametrize("soap", [SOAP_11, SOAP_12])
@pytest.mark.parametrize("wsa, fault", [(WSA_2005, "/soap/fault"), (WSA_2004, "/fault")])
def test_addressing_is_answered_with_action_and_relates_to(logger, soap, wsa, fault):
    for message, action, other, expected in [
        (event(), "LogEvent", "", ACTIONS + "LogEventResponse"),
        (event(time=None), "urn:own:LogEventRequest", "", "urn:own:LogEventResponse"),
        (request("ListAgenciesByCallId", call="x"), "", "",
         ACTIONS + "ListAgenciesByCallIdResponse"),
        ("<Nothing/>", "LogEvent", "", wsa + fault),
        (event(), "LogEvent", addressing(wsa, Unknown="x"), wsa + fault),
    ]:
        blocks = addressing(wsa, Action=action, MessageID="urn:a&amp;&lt;b", To=logger.url)
        answer = logger.post(envelope(message, soap, header(other, blocks)))
        assert bool(answer.fault) == expected.endswith("fault")
        assert reply_header(answer, "Action", wsa) == expected
        assert reply_header(answer, "RelatesTo", wsa) == "urn:a&<b"


def test_a_request_with_no_such_header_gets_none(logger):
    assert logger.send(event()).root.find("{*}Header") is None


def test_reply_to_is_never_contacted(logger):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"<a:Address>http://127.0.0.1:{listener.getsockname()[1]}/</a:Address>"
        blocks = header(addressing(Action="LogEvent", ReplyTo=address, FaultTo=address))
        logger.post(envelope(event(), header=blocks)).okay()
        assert logger.post(envelope("<Nothing/>", header=blocks)).fault
        assert select.select([listener], [], [], 0.3)[0] == []


@pytest.mark.parametrize("message", [event(), "<Nothing/>"], ids=["response", "fault"])
def test_a_timestamp_is_answered_with_one_even_if_it_has_expired(logger, message):
    answer = logger.post(envelope(message, header=header(security(TIMESTAMP))))
    assert answer.code == 200 or answer.fault == "soap:Client"
    created, expires = [datetime.datetime.fromisoformat(reply_header(answer, name))
                        for name in ["Created", "Expires"]]
    assert created <= datetime.datetime.now(datetime.timezone.utc) < expires


def test_a_signature_that_must_be_understood_gets_a_fault(logger):
    answer = logger.post(envelope(event(), header=header(security(TIMESTAMP, "<Signature/>"))))
    assert (answer.fault, "Signature" in answer.cause) == ("soap:MustUnderstand", True)


def with_token(message, password=SECRET, more=""):
    return envelope(message, header=header(security(TIMESTAMP, username_token(password)), more))


def test_only_the_password_is_removed(logger):
    call = new_call()
    words = "<UsernameToken><Password>my words</Password>"
    message = event("SIPMessage", f"<lgt:Text><![CDATA[{words}]]></lgt:Text>", call=call,
                    extension="<Gate><Password>4711</Password></Gate>")
    for encoding in ["utf-8", "utf-16", "utf-16-be", "utf-32"]:
        for compress in [bytes, gzip.compress]:
            [log_id] = logger.post(compress(with_token(message).encode(encoding))).okay().ids
            facts = logger.facts(log_id)
            assert logger.original(log_id) == with_token(message, "").encode(encoding)
            assert facts["text"] == words and "blanked" in facts["notes"][0]
            assert json.loads(facts["context"])["passwordBlanked"] is True
    [log_id] = logger.post(with_token(message, "")).okay().ids
    assert "passwordBlanked" not in logger.facts(log_id)["context"]
    assert len(Bundle(logger, callId=call).records) == 9


def forms_of(xml):
    """Each way to send this text, as the arguments of `post`."""
    plain = xml.encode()
    yield from [(xml.encode(encoding), {}) for encoding in ["utf-8", "utf-16", "utf-16-be"]]
    yield xml.encode("cp037"), {"Content-Type": "text/xml; charset=IBM037"}
    yield from [(compress(plain), {"Content-Encoding": label}) for label, compress in CODINGS]
    for root in [root_part(xml), root_part(xml, charset="utf-16"),
                 root_part(base64.encodebytes(plain), "base64"),
                 root_part(quopri.encodestring(plain), "quoted-printable")]:
        yield mtom(part("a", b"\0\1"), root)
    body, headers = mtom(root_part(xml))
    yield gzip.compress(body), headers | GZIP


def damaged_requests():
    xml = with_token(event())
    stored = gzip.compress(xml.encode(), 0)
    yield from [(body, GZIP) for body in [stored[:-200], stored[:3] + b"\xff" + stored[4:],
                                          gzip.compress(stored), stored + b"\1"]]
    yield b"\xef" + xml.encode("utf-16"), {}
    yield mtom(root_part("not XML"), part("other", xml.encode()))
    body, headers = mtom(root_part(base64.b64encode(xml.encode()), "base64"))
    yield body[:-100], headers
    yield mtom(root_part(xml))[0].replace(b"--uuid", b"uuid"), headers


def readings(data, depth=3):
    """The bytes, and whatever base64 or gzip in them stands for."""
    yield data
    if depth and data.startswith(b"\x1f\x8b"):
        yield from readings(zlib.decompressobj(31).decompress(data), depth - 1)
    for run in re.findall(rb"[A-Za-z0-9+/\n]{80,}", data) if depth else []:
        run = run.replace(b"\n", b"")
        yield from readings(base64.b64decode(run[:len(run) // 4 * 4]), depth - 1)


def assert_nowhere(logger, hashes):
    """Searches the data folder, which has the database's files and its WAL, and the log."""
    needles = [SECRET.encode(name) for name in ["utf-8", "utf-16-le", "cp037"]]
    contents = [bytes(row[0]) for row in logger.sql("SELECT bytes FROM content")]
    for content in contents:
        assert not set(re.findall(rb"[0-9a-f]{64}", content)) & hashes
        assert not any(needle in one for one in readings(content) for needle in needles), content
    logger.stop()
    for path in logger.folder.rglob("*"):
        data = path.read_bytes() if path.is_file() else b""
        assert not any(needle in data for needle in needles + [SECRET.lower().encode()]), path


def test_no_password_is_stored_on_any_path(new_logger):
    logger = new_logger({"extensions.deny": "urn:no", "limits.event_bytes": 8000}, database=None)
    sender, reader = add_users(logger, ("chfe", "log"), ("auditor", "read"))
    whole, hashes = with_token(event()), set()

    def post(client, body, headers):
        hashes.add(hashlib.sha256(body).hexdigest().encode())
        return client.post(body, headers)

    for xml, outcome in [
        (whole, 200),
        (with_token(event(), f"<![CDATA[</o:Password>{SECRET}]]>"), 200),
        (with_token(event(), f"a<b&'{SECRET}"), 200),
        (with_token(event(), "", f"<!-- {username_token(SECRET)} -->"), 200),
        (with_token(event(time=None)), 460),
        (with_token(event(extension="<A xmlns='urn:no'/>")), 463),
        (with_token(event(), more=addressing(Unknown="")), "soap:MustUnderstand"),
        (whole.replace(SOAP_11, "urn:soap"), "soap:VersionMismatch"),
        (with_token("<Nothing/>"), "soap:Client"),
        ("<!DOCTYPE a>" + whole, "soap:Client"),
        (whole.replace("</o:Password>", ""), "soap:Client"),
        (whole.replace('Text">', "Text>"), "soap:Client"),
        (whole[:whole.index("</o:Password>")], "soap:Client"),
    ]:
        for body, headers in forms_of(xml):
            answer = post(sender, body, headers)
            assert (answer.code or answer.fault) == outcome, answer.cause
            log_id = answer.ids[0] if outcome == 200 else answer.refusal_id()
            assert "blanked" in " ".join(reader.facts(log_id)["notes"])
    post(sender, *mtom(root_part(with_token(event(), include("p"))),
                       part("p", SECRET.encode()))).okay()
    for body, headers in damaged_requests():
        assert post(sender, body, headers).fault == "soap:Client"
        assert radio_client.new_gateway(sender).post(body, headers).status == 400
    for body, headers in forms_of(whole):
        assert post(reader, body, headers).status == 403
        assert post(UserClient(logger), body, headers).status == 401
        assert radio_client.new_gateway(sender).post(body, headers).status == 400
    for body, headers in [(whole, {}), (gzip.compress(whole.encode()), GZIP)]:
        assert rest_client.Rest(sender).post(body, headers).status == 460
    large = whole.ljust(9000).encode()
    assert post(sender, gzip.compress(large), GZIP).code == 461
    for body in [large, gzip.compress(large.replace(b"UsernameToken", b"Token"), 0)]:
        hashes.add(hashlib.sha256(body).hexdigest().encode())
        assert sender.post(iter([body])).code == 461
    logger.run("verify")
    assert_nowhere(logger, hashes)


def test_a_503_relates_to_its_request_and_keeps_no_password(new_logger, postgres):
    logger = new_logger()
    postgres.stop()
    body, headers = mtom(root_part(with_token(event(), more=addressing(MessageID="urn:1"))))
    answer = logger.post(gzip.compress(body), headers | GZIP)
    assert (answer.status, reply_header(answer, "RelatesTo")) == (503, "urn:1")
    postgres.start()
    assert_nowhere(logger, set())
