"""What operators really send: odd framing, other encodings and deviations."""
import pytest
from lxml import etree

from helpers.cfats_operator import DECLARATION, LINK_SCHEMA, Operator, alarm, alive

# The deviations in the specification's examples: a comment, an old xsi namespace, no Reply, and
# bare ampersands.
PROLOG = f"{DECLARATION}\n<!-- edited with an editor (http://editor.example) -->\n"
XSI = ('xmlns:xsi="http://www.w3.org/2000/10/XMLSchema-instance"\n'
       'xsi:noNamespaceSchemaLocation="alarm.xsd"')
CHINESE = "許功蓋道咗丼"  # Big5 trail bytes that look like ASCII, HKSCS, and a '<' in UTF-16


@pytest.fixture(scope="module", name="logger")
def long_timeout_logger(module_logger):
    return module_logger({"cfats.ack_seconds": "60"})


def example(text):
    kind, rest = text.removeprefix(DECLARATION).split(">", 1)
    return f"{PROLOG}{kind} {XSI}>{rest}\n".replace("><", ">\n  <")


@pytest.mark.parametrize("link_test", ["", "<Test>TRUE</Test>"])
def test_messages_like_the_specifications_examples(logger, link_test):
    operator = Operator(logger)
    operator.send(example("<Open><MessageId>1</MessageId><ProviderName>Sentry Tech.</ProviderName>"
                          "<ProviderId>SES</ProviderId><ProtocolVersion>0.1</ProtocolVersion>"
                          f"{link_test}</Open>"))
    operator.expect("Open")
    for message_id, flag in [(1234, "true"), (1235, None)]:
        operator.send(example(alarm(message_id, flag, AlarmType="H & S-DET & FLOW")))
        operator.expect_ok(message_id)
    operator.send(example(alive(2)))
    operator.expect_ok(2)
    for call in operator.finish().alarms:
        assert call.alarm.get("AlarmType") == "H & S-DET & FLOW"
        assert "ampersand" in call.alarm.notes


def test_the_specifications_text_overrides_its_schema(logger):
    text = alarm(2, "1", ContactNo="9" * 50, Address=(
        f'<Street>{"s" * 40}</Street><Street Language="ZH">{"道" * 40}</Street>'
        "<FloorEnglish>G/F</FloorEnglish><FloorChinese>地下</FloorChinese>"
        '<Landmark>Pier</Landmark><Landmark Language="ZH">碼頭</Landmark>'))
    LINK_SCHEMA.assertValid(etree.fromstring(text.encode()))
    operator = Operator(logger).open(test="False")
    operator.send(text)
    operator.expect_ok(2)
    record = operator.finish().alarms[0].alarm
    assert (record.get("FloorEnglish"), record.get("LandmarkZH"), record.notes) \
        == ("G/F", "碼頭", "")


def test_every_encoding_cut_at_every_byte(logger):
    operator = Operator(logger).open()
    encodings = [("utf-8", "UTF-8"), ("utf-8-sig", "UTF-8"), ("utf-16", "UTF-16"),
                 ("utf-16-le", "UTF-16"), ("utf-16-be", "UTF-16"), ("big5hkscs", "Big5-HKSCS"),
                 ("big5hkscs", "Big5"), ("big5hkscs", "UTF-8"), ("utf-8", "UTF-16")]
    for message_id, (codec, declared) in enumerate(encodings, 2):
        address = f'<Street>A</Street><Street Language="ZH">{CHINESE}</Street>'
        text = alarm(message_id, "true", Address=address).replace("UTF-8", declared)
        for byte in text.encode(codec):
            operator.send(bytes([byte]))
        operator.expect_ok(message_id)
    assert [call.alarm.get("StreetZH") for call in operator.finish().alarms] \
        == [CHINESE] * len(encodings)


@pytest.mark.parametrize("changes, field", [
    ({"AlarmType": "x" * 41}, "AlarmType"),
    ({"ContactNo": None}, "ContactNo"),
    ({"Time": "2026-03-01 10:00"}, "Time"),
    ({"DetectionTime": "2026-03-01T10:00:00+08:00"}, "DetectionTime"),
    ({"Address": '<Street Language="ZH">道</Street>'}, "Street"),
    ({"Address": "<Street>Nathan Road"}, "Street"),
    ({"AlarmLocation": "room <5, door <open>"}, "AlarmLocation"),
    ({"Colour": "red"}, "Colour"),
])
def test_deviation_is_noted_when_live_and_refused_in_a_test(logger, changes, field):
    operator = Operator(logger).open()
    operator.send(alarm(2, **changes) + alarm(3, "true", **changes))
    operator.expect_ok(2)
    operator.expect_refusal(3, field)
    live, test = operator.finish().alarms
    assert field in live.alarm.notes and live.alarm.incident
    assert (live.answers, test.answers) == (["accepted"], ["refused"])


def test_words_that_look_like_the_start_of_a_comment_or_cdata_are_a_deviation(logger):
    operator = Operator(logger).open()
    words = ["a <!-- b & c", "<![CDATA[ d", "e <?f g", "<!-- <![CDATA[ <!--"]
    for message_id, text in enumerate(words, 2):
        operator.send(example(alarm(message_id, AlarmLocation=f"[{text}]", AlarmType="H & S")))
    operator.send(alarm(6, AlarmLocation="<![CDATA[h", AlarmType="<![CDATA[H & S]]>"))
    operator.send(alarm(7, "true", AlarmLocation="<!--"))
    for message_id in range(2, 7):
        operator.expect_ok(message_id)
    operator.expect_refusal(7, "AlarmLocation")
    live = [call.alarm for call in operator.finish().alarms[:-1]]
    assert [record.get("AlarmLocation") for record in live] \
        == [f"[{text}]" for text in words] + ["<![CDATA[h"]
    for record in live:
        assert record.get("AlarmType") == "H & S" and "AlarmLocation holds" in record.notes


def test_open_with_a_deviation_is_refused_only_in_a_test(logger):
    live = Operator(logger).open(name="n" * 21)
    assert "ProviderName" in live.finish().records[1].notes
    with Operator(logger) as test:
        test.send(live.sent.replace(b"</Open>", b"<Test>true</Test></Open>"))
        test.expect_refusal(1, "ProviderName")


def test_doubtful_flag_leaves_an_alarm_live(logger):
    operator = Operator(logger).open(test="yes")
    operator.send(alarm(2, "maybe"))
    operator.expect_ok(2)
    record = operator.finish().alarms[0].alarm
    assert record.get("Alarm") == "live" and "Test is neither" in record.notes


def test_doctype_is_skipped_and_never_loaded(logger, tmp_path):
    (tmp_path / "alarm.dtd").write_text('<!ENTITY outer "loaded">')
    doctype = f'<!DOCTYPE Alarm SYSTEM "{tmp_path}/alarm.dtd" [<!ENTITY inner "<Alive/>">]>'
    operator = Operator(logger).open()
    operator.send(alarm(2, "true", Access="&outer; &inner;").replace("?>", "?>" + doctype))
    operator.expect_ok(2)
    assert operator.finish().alarms[0].alarm.get("Access") == "&outer; &inner;"


def test_tag_like_text_padding_and_empty_roots(logger):
    operator = Operator(logger).open()
    hidden = f"</Alarm>{alive(9)}"
    operator.send(b"\0\0 \r\n" + alarm(2, Access=f"<!--{hidden}--><![CDATA[{hidden}]]>").encode()
                  + b"\0<Alive/>\t")
    operator.expect_ok(2)
    operator.expect_refusal(None, "MessageId is missing")
    operator.ping()
    assert operator.finish().alarms[0].alarm.get("Access") == hidden


def test_garbage_and_truncation_lose_no_other_message(logger):
    operator = Operator(logger).open()
    operator.send(b"\x80\x01 junk <" + (alarm(2) + alarm(3)[:-30] + alarm(4)).encode() + b"more")
    operator.expect_refusal(None, "not the start")
    operator.expect_ok(2)
    operator.expect_refusal(3, "unfinished")
    operator.expect_ok(4)
    operator.expect_refusal(None, "not the start")
    operator.send(alarm(5, Access="<![CDATA[cut")[:-17] + alarm(6))
    operator.expect_refusal(5, "unfinished")
    operator.expect_ok(6)
    assert len(operator.finish().alarms) == 3


def test_oversize_frame_gets_one_refusal_and_is_logged_whole(logger):
    operator = Operator(logger).open()
    operator.send(alarm(2, Access="<b>&</b>" * 80000) + alarm(3))
    operator.expect_refusal(2, "256 KiB")
    operator.expect_ok(3)
    assert len(operator.finish().alarms) == 1


def test_frame_left_unfinished_is_refused(new_logger):
    logger = new_logger({"cfats.operator_timeout_seconds": "0.5", "cfats.ack_seconds": "60"})
    operator = Operator(logger).open()
    operator.send(alarm(2)[:-3])
    operator.expect_refusal(2, "unfinished")
    operator.ping()
    operator.send(alarm(3)[:-3])
    assert [(message.id, message.ok) for message in operator.hang_up()] == [(3, False)]
    assert operator.trail().stream("incoming") == operator.sent
