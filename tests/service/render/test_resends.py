"""Records with the same bytes from the same sender, and texts whose signature failed."""
import gzip
import json

import lxml.html
import pytest

from helpers import soap_client
from helpers.evidence_bundles import Bundle
from helpers.jws_signing import Signer
from helpers.rest_client import Rest, event, new_call, soap_id
from helpers.soap_packaging import GZIP, addressing, header, include, mtom, part, root_part
from helpers.timeline_client import timeline
from helpers.users import add_users

ROOT = Signer("authority.example")


@pytest.fixture(scope="module")
def users(module_logger, tmp_path_factory):
    trust = tmp_path_factory.mktemp("trust") / "trust.pem"
    trust.write_bytes(ROOT.pem)
    return add_users(module_logger({"rest.trust": trust}), ("chief", "admin"), ("other", "log"))


def ids_by_part(html, tag, log_ids):
    """The log ids in each element of this kind that has any."""
    texts = [part.text_content() for part in lxml.html.fromstring(html).iter(tag)]
    found = [[log_id for log_id in log_ids if log_id in text] for text in texts]
    return [ids for ids in found if ids]


def test_a_resend_joins_its_original_everywhere_but_in_lists(users):
    chief, other = users
    call = new_call()

    def log(sender, text="Help", second=0):
        return sender.log("SIPMessage", text=text, direction="incoming", call=call,
                          time=f"2026-03-01T10:00:0{second}Z")

    ids = [log(chief), log(chief, "Quick"), log(chief, second=1), log(other), log(chief),
           log(chief)]
    first, between, repeated, by_other, *resends = ids
    lines = [[first, *resends], [between], [by_other], [repeated]]
    assert ids_by_part(chief.conversation(call), "article", ids) == lines
    assert ids_by_part(Rest(chief).read("Conversations", callId=call), "article", ids) == lines
    _, events, timeline_lines = timeline(chief, callId=call)
    assert [line["logIds"] for line in timeline_lines] == lines
    assert {one["logId"]: one["resendOf"] for one in events if "resendOf" in one} == dict.fromkeys(
        resends, first)
    bundle = Bundle(chief, callId=call)
    assert ids_by_part(bundle.report, "tr", ids) == lines
    assert bundle.report.count("Help") == 3
    assert sorted(bundle.log_ids) == sorted(chief.list("ListLogEventsByCallId", call=call))
    assert sorted(bundle.log_ids) == sorted(ids)


def soap_message(call, text, blocks=""):
    message = soap_client.event("SIPMessage", f"<lgt:Text>{text}</lgt:Text>", call=call)
    return soap_client.envelope(message, header=blocks)


def with_new_message_id(user, call, text, attempt):
    blocks = header(addressing(MessageID=f"urn:attempt:{attempt}"))
    return user.post(soap_message(call, text, blocks)).okay().ids[0]


def with_new_part_id(user, call, text, attempt):
    root = root_part(soap_message(call, include(attempt)))
    return user.post(*mtom(root, part(attempt, text.encode()))).okay().ids[0]


def with_new_gzip_time(user, call, text, attempt):
    payload = {"logEventType": "MessageLogEvent", "timestamp": "2026-03-01T10:00:00Z",
               "callId": call, "text": text}
    return soap_id(Rest(user).store(gzip.compress(json.dumps(payload).encode(), mtime=attempt),
                                    GZIP))


@pytest.mark.parametrize("send", [with_new_message_id, with_new_part_id, with_new_gzip_time])
def test_a_resend_may_be_wrapped_anew(users, send):
    chief, call = users[0], new_call()
    first, other, again = ids = [send(chief, call, text, attempt)
                                 for attempt, text in enumerate(["Help", "Quick", "Help"])]
    assert ids_by_part(chief.conversation(call), "article", ids) == [[first, again], [other]]
    assert [one.get("resendOf") for one in timeline(chief, callId=call)[1]] == [None, None, first]


def test_a_text_is_marked_if_the_signature_of_any_copy_failed(users):
    chief, call = users[0], new_call()

    def log(signer, text, second):
        payload = event("Message", callId=call, text=text, elementId=signer[0],
                        timestamp=f"2026-03-01T10:00:{second:02}Z")
        return soap_id(Rest(chief).post(Signer(*signer).sign(payload)).json()["logEventId"])

    log(("bcf.example", ROOT), "good", 0)
    alone = log(("bcf.example",), "bad", 10)
    log(("bcf.example", ROOT), "both", 20)
    copy = log(("esrp.example",), "both", 21)
    page = lxml.html.fromstring(chief.conversation(call))
    assert ["did not verify" in line.text_content() for line in page.iter("article")] == [
        False, True, True]
    assert [line.get("badSignatures") for line in timeline(chief, callId=call)[2]] == [
        None, [alone], [copy]]


def test_the_report_takes_both_prefixes_as_one_call(users):
    chief, call = users[0], new_call()
    incident = call.replace("callid", "incidentid")
    for spelling in (call, soap_id(call)):
        chief.log(call=spelling, incident=incident)
    report = Bundle(chief, incidentId=incident).report
    assert "Call 1" in report and "Call 2" not in report
