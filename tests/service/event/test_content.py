"""What is decoded from an event's content reaches the API, the conversation and both interfaces."""
import base64

from helpers.rest_client import Rest, new_call, rest_id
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
