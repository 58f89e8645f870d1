"""`cfats-send`, against the real listener and against a server that follows a script."""
import itertools
import re
import socket
import subprocess

import pytest

from helpers.cfats_operator import (DECLARATION, Message, Record, acknowledge, alarm, alive, close,
                                    fields)
from helpers.processes import PROGRAM, run_program

# As an XML editor saves it, with bare ampersands typed in.
TYPED = """<?xml version="1.0" encoding="UTF-8"?>
<!-- was <Alarm Test="false"><MessageId>5</MessageId> -->
<Alarm xmlns:xsi="http://www.w3.org/2000/10/XMLSchema-instance"
       xsi:noNamespaceSchemaLocation="alarm.xsd" Test = 'FALSE'>
  <MessageId>4321</MessageId>
  <AlarmNumber>7</AlarmNumber>
  <Time>2026-03-01T10:00:09.043</Time>
  <DetectionTime>2026-03-01T10:00:00.321</DetectionTime>
  <Address><Street>Tai Po Road</Street><Street Language="ZH">深水埗許功蓋</Street></Address>
  <AlarmLocation>G/F, pump room</AlarmLocation>
  <AlarmType>Heat & smoke</AlarmType>
  <ContactNo>2345 6789</ContactNo>
</Alarm>"""
HASTY = ["--set=cfats.ack_seconds=0.05", "--set=cfats.operator_timeout_seconds=0.05"]
BRISK = ["--set=cfats.ack_seconds=0.3"]
PROVIDER_IDS = (f"S{number:02}" for number in itertools.count())


def refusal(message_id, comment="no"):
    return f"<Acknowledge>{fields(AckMessageId=message_id, OK='false', Comment=comment)}" \
        "</Acknowledge>"


def server_open(message_id=500, version="0.1"):
    content = fields(MessageId=message_id, ProviderName="T", ProviderId="TST",
                     ProtocolVersion=version)
    return f'<Open Reply="false">{content}</Open>'


class Run:
    """One run of the command on some files."""

    def __init__(self, folder, port, files, options):
        names = [f"{number}.xml" for number in range(1, len(files) + 1)]
        for name, data in zip(names, files):
            (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
        self.process = subprocess.Popen(
            [PROGRAM, "cfats-send", f"--to=127.0.0.1:{port}", "--rate=1000",
             "--set=cfats.ack_seconds=30", *options, *names],
            cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    def results(self, status):
        printed, self.steps = self.process.communicate(timeout=60)
        assert self.process.returncode == status, printed + self.steps
        assert "Sanitizer" not in self.steps
        return printed.splitlines()


class Link:
    """The server's end of a connection."""

    def __init__(self, listener):
        self.socket = listener.accept()[0]
        self.socket.settimeout(30)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.unread = b""

    def send(self, text):
        self.socket.sendall(text.encode())

    def read(self):
        data = self.socket.recv(65536)
        self.unread += data
        return data

    def receive(self):
        while not (end := re.search(rb"</(Open|Alive|Alarm|Close|Acknowledge)>", self.unread)):
            if not self.read():
                return None
        text, self.unread = self.unread[:end.end()], self.unread[end.end():]
        return Message(text.lstrip())

    def expect(self, kind):
        message = self.receive()
        assert (message and message.kind) == kind
        return message

    def expect_bytes(self, wanted):
        while len(self.unread) < len(wanted) and self.read():
            continue
        got, self.unread = self.unread, b""
        assert got == wanted

    def open(self):
        """Skips any Open that was resent because this machine was slow."""
        self.greeting = self.expect("Open")
        self.send(server_open())
        while (answer := self.receive()).kind == "Open":
            continue
        assert (answer.kind, answer.id, answer.ok) == ("Acknowledge", 500, True)
        return self

    def accept(self, kind):
        message = self.expect(kind)
        self.send(acknowledge(message.id))
        return message

    def rest(self):
        """All that comes until the sender hangs up, unanswered."""
        with self.socket:
            return list(iter(self.receive, None))

    def finish(self):
        self.accept("Close")
        assert self.rest() == []


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        yield server


@pytest.fixture
def start(tmp_path, listener):
    runs = []

    def make(*files, options=(), port=None):
        runs.append(Run(tmp_path, port or listener.getsockname()[1], files, options))
        return runs[-1]
    yield make
    for run in runs:
        run.process.kill()


def logged_alarms(logger, provider):
    rows = logger.sql("SELECT log_id(id, logger) FROM alarm JOIN leaf USING (seq) "
                      "WHERE fact IN ('live', 'test') ORDER BY seq")
    records = (Record(logger, log_id) for log_id, in rows)
    return [record for record in records if record.get("Operator") == provider]


@pytest.mark.parametrize("mode", ["live", "test"])
def test_the_listener_accepts_each_encoding(logger, start, mode):
    provider = next(PROVIDER_IDS)
    big5 = TYPED.replace("UTF-8", "Big5-HKSCS")
    run = start(TYPED, ("\ufeff" + TYPED).encode("utf-16-be"),
                (big5 + "\n" + big5.partition("\n")[2]).encode("big5hkscs"),
                options=[f"--provider-id={provider}", *["--test"] * (mode == "test")],
                port=logger.cfats_ports[0])
    assert run.results(0) == ["1.xml:1: alarm 7: OK", "2.xml:1: alarm 7: OK",
                              "3.xml:1: alarm 7: OK", "3.xml:14: alarm 7: OK", "4 of 4 accepted"]
    assert run.steps.endswith(f"as {provider}\nclosed\n")
    records = logged_alarms(logger, provider)
    assert [(record.get("Alarm"), bool(record.incident)) for record in records] == [
        (mode, mode == "live")] * 4
    for record in records:
        assert "深水埗許功蓋" in logger.conversation(record.call)
        assert "gap" not in record.notes


def test_the_listener_finds_the_faults_in_the_data(logger, start):
    data = "\n".join([alarm(1, AlarmNumber=1, AlarmType="x" * 41), alarm(1, AlarmNumber=2),
                      alarm(1, AlarmNumber=None), alarm(1, AlarmNumber=4, test="perhaps")])
    assert start(data, options=["--test"], port=logger.cfats_ports[0]).results(1) == [
        "1.xml:1: alarm 1: refused: AlarmType has 41 characters; the limit is 40",
        "1.xml:2: alarm 2: OK",
        "1.xml:3: alarm with no number: refused: AlarmNumber is missing",
        "1.xml:4: alarm 4: refused: Test is neither true nor false",
        "1 of 4 accepted"]


@pytest.mark.parametrize("encoding, mark", [
    ("utf-8", ""), ("utf-8", "\ufeff"), ("utf-16-le", "\ufeff"), ("utf-16-be", "\ufeff"),
    ("utf-16-le", ""), ("big5hkscs", "")])
def test_only_the_id_and_the_test_flag_change(listener, start, encoding, mark):
    text = mark + TYPED.replace("\n", "\r\n")
    run = start(text.encode(encoding), options=["--test"])
    link = Link(listener).open()
    assert link.greeting.root.findtext("Test") == "true"
    link.expect_bytes(text.replace("4321", "2").replace("FALSE", "true").encode(encoding))
    link.send(acknowledge(2))
    link.finish()
    run.results(0)


@pytest.mark.parametrize("written, sent", [
    ("<Alarm><A/></Alarm>", '<Alarm Test="true"><MessageId>2</MessageId><A/></Alarm>'),
    ("<Alarm Test='1'><MessageId/></Alarm>", "<Alarm Test='1'><MessageId>2</MessageId></Alarm>"),
    ("<c:alarm a='> Test=\"0\"'><c:messageid><![CDATA[<9>]]></c:messageid></c:alarm>",
     "<c:alarm Test=\"true\" a='> Test=\"0\"'><c:messageid>2</c:messageid></c:alarm>"),
])
def test_the_id_and_the_flag_find_their_places(listener, start, written, sent):
    run = start(written, options=["--test"])
    link = Link(listener).open()
    link.expect_bytes(sent.encode())
    link.send(acknowledge(2))
    link.finish()
    run.results(0)


def test_each_alarm_of_a_list_says_its_encoding(listener, start):
    head = '\ufeff<?xml version="1.0" encoding="UTF-16"?>'
    alarms = [alarm(number).removeprefix(DECLARATION) for number in (2, 3)]
    run = start(f"{head}\n<Alarms>\n  {alarms[0]}  {alarms[1]}</Alarms>\n".encode("utf-16-le"))
    link = Link(listener).open()
    for number, text in enumerate(alarms, 2):
        link.expect_bytes((head + text).encode("utf-16-le"))
        link.send(acknowledge(number))
    link.finish()
    assert run.results(0)[-1] == "2 of 2 accepted"


def test_what_is_no_alarm_is_named_and_not_sent(listener, start):
    run = start("\r\n".join([alive(1), "", "notes", alarm(1)[:-8], alarm(1, AlarmNumber=5),
                             alarm(1, Access="x" * 300000)]))
    link = Link(listener).open()
    link.accept("Alarm")
    link.finish()
    assert run.results(1) == [
        "1.xml:1: not sent: it is <Alive>, not <Alarm>",
        "1.xml:3: not sent: it is not an XML message", "1.xml:4: not sent: it has no </Alarm>",
        "1.xml:5: alarm 5: OK", "1.xml:6: not sent: it is longer than the limit of 256 KiB",
        "1 of 5 accepted"]


@pytest.mark.parametrize("start_tag", ["<Alarms><!--", "<Alrm a<![CDATA[", "<Alrm>", ""])
def test_a_damaged_alarm_does_not_pass_for_wrapping(listener, start, start_tag):
    run = start(alarm(1) + "\n" + alarm(1).replace("<Alarm>", start_tag))
    link = Link(listener).open()
    link.accept("Alarm")
    link.finish()
    assert run.results(1)[1].startswith("1.xml:2: not sent: ")


def test_the_flags_name_the_operator_and_the_ids_wrap(listener, start):
    run = start(alarm(1), options=["--provider-id=A&B", "--provider-name=香港警鐘",
                                   "--first-id=999999"])
    link = Link(listener).open()
    assert [child.text for child in link.greeting.root] == ["999999", "香港警鐘", "A&B", "0.1"]
    assert link.greeting.root.get("Reply") == "true"
    sent = link.accept("Alarm")
    assert (sent.id, sent.root.get("Test")) == (0, None)
    link.finish()
    run.results(0)


def test_silence_brings_resends_an_alive_a_close_and_one_more_connection(listener, start):
    run = start(alarm(1, AlarmNumber=5), options=[*BRISK, HASTY[1]])
    sessions = [Link(listener).open().rest() for _ in range(2)]
    for messages in sessions:
        assert [message.kind for message in messages] == ["Alarm"] * 4 + ["Alive", "Close"]
    ids = [message.id for messages in sessions for message in messages]
    assert ids == sorted(set(ids))
    assert run.results(1)[0] == "1.xml:1: alarm 5: no answer: the server has stopped answering"


def test_an_open_that_is_never_answered(listener, start):
    run = start(alarm(1, AlarmNumber=5), alarm(1, AlarmNumber=6), options=HASTY)
    messages = Link(listener).rest() + Link(listener).rest()
    assert [message.kind for message in messages] == (["Open"] * 4 + ["Alive", "Close"]) * 2
    assert [message.id for message in messages] == list(range(1, 13))
    assert run.results(1)[:2] == [
        "1.xml:1: alarm 5: not sent: the server did not answer our Open",
        "2.xml:1: alarm 6: not sent: the server did not answer our Open"]


def test_a_late_ok_counts_and_one_for_another_message_does_not(listener, start):
    run = start(alarm(1), options=BRISK)
    link = Link(listener).open()
    first = link.expect("Alarm")
    link.send(acknowledge(777) + acknowledge(None) + acknowledge(link.greeting.id))
    assert link.expect("Alarm").id == first.id + 1
    link.send(acknowledge(first.id))
    assert link.rest()[-1].kind == "Close"
    run.results(0)


def test_a_server_that_answers_the_alive_gets_the_alarm_again(listener, start):
    run = start(alarm(1), options=BRISK)
    link = Link(listener).open()
    for _ in range(4):
        link.expect("Alarm")
    link.accept("Alive")
    link.accept("Alarm")
    link.finish()
    run.results(0)


@pytest.mark.parametrize("has_id", [True, False])
def test_a_not_ok_brings_one_resend(listener, start, has_id):
    run = start(alarm(1, AlarmNumber=5), alarm(1, AlarmNumber=6))
    link = Link(listener).open()
    for message_id in 2, 3, 4:
        assert link.expect("Alarm").id == message_id
        link.send(refusal(message_id if has_id else None, "two\nlines"))
    assert link.accept("Alarm").root.findtext("AlarmNumber") == "6"
    link.finish()
    assert run.results(1) == ["1.xml:1: alarm 5: refused: two lines", "2.xml:1: alarm 6: OK",
                              "1 of 2 accepted"]


def test_a_refused_open_ends_the_run(listener, start):
    run = start(alarm(1, AlarmNumber=5))
    link = Link(listener)
    link.send(refusal(link.expect("Open").id, "who?"))
    assert link.rest() == []
    assert run.results(1)[0] == "1.xml:1: alarm 5: not sent: the server refused our Open: who?"


@pytest.mark.parametrize("says_close", [True, False])
def test_a_hang_up_brings_a_new_connection(listener, start, says_close):
    run = start(alarm(1, AlarmNumber=5), alarm(1, AlarmNumber=6), options=BRISK)
    link = Link(listener).open()
    link.accept("Alarm")
    link.expect("Alarm")
    if says_close:
        link.send(close(501))
        assert (link.rest()[-1].id) == 501
    link.socket.close()
    link = Link(listener).open()
    assert link.accept("Alarm").root.findtext("AlarmNumber") == "6"
    assert link.rest()[-1].kind == "Close"
    assert run.results(0)[-1] == "2 of 2 accepted"


def test_it_gives_up_after_two_alarms_with_no_answer(listener, start):
    run = start(*(alarm(1, AlarmNumber=number) for number in range(3)), options=BRISK)
    for number in "0011":
        link = Link(listener).open()
        assert link.expect("Alarm").root.findtext("AlarmNumber") == number
        link.socket.close()
    assert [line.split(": ", 2)[2] for line in run.results(1)[:3]] == [
        "no answer: the server hung up"] * 2 + ["not sent: the server hung up"]


def test_it_answers_the_server_while_it_waits(listener, start):
    run = start(alarm(1), alarm(1))
    link = Link(listener)
    link.expect("Open")
    link.send(server_open(500, "0.2") + server_open(501))
    assert [link.expect("Acknowledge").ok for _ in range(2)] == [True, True]
    link.accept("Alarm")
    waiting = link.expect("Alarm")
    link.send(alive(502) + server_open(503) + "rubbish<Alive></Alive>")
    answers = [link.expect("Acknowledge") for _ in range(4)]
    assert [(answer.id, answer.ok) for answer in answers] == [
        (502, True), (503, False), (None, False), (None, False)]
    link.send(acknowledge(waiting.id))
    link.finish()
    run.results(0)
    assert "version is 0.2 and ours is 0.1" in run.steps


def test_it_sends_alives_and_leaves_a_link_that_refuses_one(listener, start):
    run = start(alarm(1), options=["--set=cfats.alive_seconds=0.1"])
    link = Link(listener).open()
    link.expect("Alarm")
    assert [link.accept("Alive").id for _ in range(2)] == [3, 4]
    link.send(refusal(link.expect("Alive").id))
    link.finish()
    run.process.kill()
    assert "the server refused our Alive\nclosed\n" in run.process.communicate()[1]


def test_nobody_listens(start):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        result = start(alarm(1), port=unused.getsockname()[1]).results(1)[0]
    assert re.search("not sent: cannot connect to 127.0.0.1:.*: Connection refused", result)


@pytest.mark.parametrize("arguments, status, cause", [
    (["good"], 2, "needs --to"), (["TO"], 2, "needs a file"),
    (["--to=1234", "good"], 2, "is not an address"),
    (["TO", "--provider-id=ABCD", "good"], 2, "ProviderId has 4 characters, not 3"),
    (["TO", "--provider-name", "x" * 21, "good"], 2, "the limit is 20"),
    (["TO", "--rate=0", "good"], 2, "--rate takes"),
    (["TO", "good", "missing"], 1, "cannot read missing"),
    (["TO", "good", "empty"], 1, "empty holds no Alarm")])
def test_a_usage_error_sends_nothing(listener, tmp_path, arguments, status, cause):
    (tmp_path / "good").write_text(alarm(1))
    (tmp_path / "empty").touch()
    to = f"--to=127.0.0.1:{listener.getsockname()[1]}"
    result = run_program("cfats-send", *(to if word == "TO" else word for word in arguments),
                         cwd=tmp_path)
    assert (result.returncode, result.stdout) == (status, "")
    assert cause in result.stderr
    listener.setblocking(False)
    with pytest.raises(BlockingIOError):
        listener.accept()
