"""What is decoded from an event's content reaches the API, the conversation and both interfaces."""
import base64
import json

import pytest

from helpers.rest_client import ABSENT, Rest, new_call, rest_id
from helpers.timeline_client import timeline

TYPED = ('<lgt:Text xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
         'xmlns:xsd="http://www.w3.org/2001/XMLSchema" xsi:type="xsd:base64Binary">{}</lgt:Text>')


def sms_part(number, words):
    """Part `number` of two, in UCS-2, as a SIP request with a binary body."""
    data = bytes([5, 0, 3, 42, 2, number]) + words.encode("utf-16-be")
    tpdu = bytes.fromhex("4101038119f10008") + bytes([len(data)]) + data
    head = ("MESSAGE urn:service:sos SIP/2.0\r\nFrom: <sip:+13035550142@osp.example>\r\n"
            f"Call-ID: part{number}@osp.example\r\nCSeq: 1 MESSAGE\r\n"
            "Content-Type: application/vnd.3gpp.sms\r\n\r\n")
    return head.encode() + bytes.fromhex("00010007912120550591f9") + bytes([len(tpdu)]) + tpdu


def test_the_parts_of_an_sms_are_one_line(logger):
    call = new_call()
    for number, words in (2, "the cellar"), (1, "Smoke in "):
        Rest(logger).log("CallSignalingMessage", callId=call, direction="incoming",
                         text=sms_part(number, words).decode("latin-1"))
    _, _, lines = timeline(logger, callId=call)
    assert [(line["words"], len(line["logIds"])) for line in lines] == [("Smoke in the cellar", 2)]


def test_a_typed_text_comes_back_as_text(logger):
    words = "Humo en el sótano & <patio>"
    log_id = logger.log("SIPMessage", TYPED.format(base64.b64encode(words.encode()).decode()),
                        call=new_call())
    assert logger.retrieve(log_id).findtext(".//{*}Text") == words
    assert Rest(logger).payload(rest_id(log_id))["text"] == words


def test_typed_bytes_come_back_with_their_type(logger):
    digits = base64.b64encode(sms_part(1, "Help")).decode()
    log_id = logger.log("CallSignalingMessage", TYPED.format(digits), call=new_call())
    assert [line["words"] for line in logger.facts(log_id)["lines"]] == ["Help"]
    kept = logger.retrieve(log_id).find(".//{*}OtherContent/{*}Text")
    assert (kept.text, list(kept.attrib.values())) == (digits, ["xsd:base64Binary"])
    assert Rest(logger).payload(rest_id(log_id))["text"] == digits


def test_failures_and_facts_are_in_the_record_and_the_timeline(logger):
    call = new_call()
    failed = logger.log("LocationResponse", call=call, text="<error code='timeout'/>")
    described = logger.log("SIPRECMetadata", call=call, text=(
        "<recording><participant><nameID aor='tel:+13035550142'><name>Ana</name></nameID>"
        "</participant></recording>"))
    rows = {row["logId"]: row for row in timeline(logger, callId=call)[1]}
    assert rows[failed]["failure"] == logger.facts(failed)["failure"] == "timeout"
    assert rows[described]["facts"] == logger.facts(described)["facts"] == [
        {"label": "Participant", "value": "Ana <tel:+13035550142>"}]


OTHER_INCIDENT = "urn:emergency:uid:incidentid:0123456789other:bcf.example"


def request(method, body="", media_type="text/plain", more=""):
    return (f"{method} urn:service:sos SIP/2.0\nFrom: <sip:a@osp.example>\nCall-ID: 7@osp.example\n"
            f"CSeq: 1 {method}\n{more}Content-Type: {media_type}\n\n{body}")


def read_back(logger, event_type, **members):
    Rest(logger).log(event_type, callId=(call := new_call()), **members)
    return logger.facts(timeline(logger, callId=call)[1][0]["logId"])


@pytest.mark.parametrize("words", [
    request("INVITE", "hello", more=f"Call-Info: <{OTHER_INCIDENT}>;purpose=nena-IncidentId\n"),
    f"<emergencyCallIncidentId incidentTrackingId='{OTHER_INCIDENT}'/>",
    "SIP/2.0 500 oops", "v=0 he has a knife", "Signal=bad, come quickly", '{"help": "me"}'])
def test_typed_words_are_shown_and_give_no_id_or_failure(logger, words):
    twice = f"--b\nContent-Type: text/plain\n\n{words}\n" * 2 + "--b--"
    for event_type, text, is_shown in [
            ("Message", words, True), ("NonRtpMediaMessage", words, True),
            ("CallSignalingMessage", request("INVITE", words), True),
            ("CallSignalingMessage",
             request("MESSAGE", twice, "multipart/alternative;boundary=b"), True),
            ("MalformedMessage", request("MESSAGE", words), False)]:
        record = read_back(logger, event_type, text=text, callIdSip="8@osp.example")
        assert [line["words"] for line in record["lines"]] == [words] * is_shown
        assert "other" not in (record.get("incidentId") or "") and not record.get("failure")


@pytest.mark.parametrize("sip_call_id", ["7@osp.example", "8@b2bua.example", ABSENT])
def test_a_whole_request_is_read_whatever_the_event_s_call_id(logger, sip_call_id):
    text = request("MESSAGE", "hello",
                   more=f"Call-Info: <{OTHER_INCIDENT}>;purpose=nena-IncidentId\n")
    record = read_back(logger, "Message", text=text, callIdSip=sip_call_id, incidentId=ABSENT)
    assert [line["words"] for line in record["lines"]] == ["hello"]
    assert record["incidentId"] == OTHER_INCIDENT


def test_an_identity_header_names_the_caller(logger):
    claims = base64.urlsafe_b64encode(json.dumps({"orig": {"tn": "13035550171"}}).encode())
    text = request("INVITE", more=f"Identity: e30.{claims.decode().rstrip('=')}.c2ln;ppt=shaken\n")
    assert read_back(logger, "CallSignalingMessage", text=text)["facts"] == [
        {"label": "Identity header's caller", "value": "13035550171"}]


def test_an_answer_that_cannot_be_read_says_so(logger):
    assert "no incident data can be read from the text" in read_back(
        logger, "Eido", body="[object Object]")["notes"]
    logger.log("LocationResponse", call=(call := new_call()), text="<locationResponse/>")
    assert "no position or address was read" in timeline(logger, callId=call)[1][0]["sentence"]
