"""A CFATS alarm operator, and a reader of its audit trail. They share no code with the server."""
import base64
import dataclasses
import datetime
import itertools
import re
import socket

from lxml import etree

from helpers.processes import wait_until
from helpers.soap_client import NS, SCHEMAS

LINK_SCHEMA = etree.XMLSchema(etree.parse(str(SCHEMAS / "cfats.xsd")))
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
ALARM_NUMBERS = itertools.count(100000)


def fields(**values):
    """Values are XML. None leaves a field out."""
    return "".join(f"<{name}>{value}</{name}>" for name, value in values.items()
                   if value is not None)


def open_message(message_id=1, provider="SES", version="0.1", test=None, name="Sentry Alarms"):
    content = fields(MessageId=message_id, ProviderName=name, ProviderId=provider,
                     ProtocolVersion=version, Test=test)
    return f'{DECLARATION}<Open Reply="true">{content}</Open>'


def alive(message_id):
    return f"{DECLARATION}<Alive>{fields(MessageId=message_id)}</Alive>"


def close(message_id, provider="SES"):
    return f"{DECLARATION}<Close>{fields(MessageId=message_id, ProviderId=provider)}</Close>"


def acknowledge(message_id, ok=None):
    return f"{DECLARATION}<Acknowledge>{fields(AckMessageId=message_id, OK=ok)}</Acknowledge>"


def alarm(message_id, test=None, **changes):
    """A correct alarm, of a new fire unless AlarmNumber is given."""
    values = {
        "MessageId": message_id, "AlarmNumber": next(ALARM_NUMBERS),
        "Time": "2026-03-01T10:00:09", "DetectionTime": "2026-03-01T10:00:00.250",
        "Address": '<Street>Nathan Road</Street><Street Language="ZH">彌敦道</Street>',
        "AlarmLocation": "Lobby", "AlarmType": "Smoke", "ContactNo": "2345 6789", **changes}
    flag = "" if test is None else f' Test="{test}"'
    return f"{DECLARATION}<Alarm{flag}>{fields(**values)}</Alarm>"


class Message:
    """What the listener sent. It must be valid."""

    def __init__(self, text):
        self.root = etree.fromstring(text)
        LINK_SCHEMA.assertValid(self.root)
        self.kind = self.root.tag
        number = self.root.findtext("MessageId") or self.root.findtext("AckMessageId")
        self.id = number and int(number)
        self.ok = self.root.findtext("OK", "true") == "true"
        self.comment = self.root.findtext("Comment")


class Operator:
    def __init__(self, logger, listener=0, source="127.0.0.1"):
        self.logger = logger
        self.since = datetime.datetime.now(datetime.timezone.utc)
        self.socket = socket.create_connection(("127.0.0.1", logger.cfats_ports[listener]), 30,
                                               (source, 0))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.address = "%s:%d" % self.socket.getsockname()
        self.sent = self.received = self.unread = b""
        self.call = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def send(self, data):
        data = data.encode() if isinstance(data, str) else data
        self.socket.sendall(data)
        self.sent += data

    def receive(self):
        """The next message, or None once the listener has hung up."""
        while not (end := re.search(rb"</(Open|Alive|Close|Acknowledge)>", self.unread)):
            if not (data := self.socket.recv(65536)):
                assert self.unread == b""
                return None
            self.received += data
            self.unread += data
        text, self.unread = self.unread[:end.end()], self.unread[end.end():]
        return Message(text)

    def expect(self, kind):
        message = self.receive()
        assert (message and message.kind) == kind
        return message

    def expect_ok(self, message_id):
        answer = self.expect("Acknowledge")
        assert (answer.id, answer.ok, answer.comment) == (message_id, True, None)

    def expect_refusal(self, message_id, cause):
        answer = self.expect("Acknowledge")
        assert (answer.id, answer.ok) == (message_id, False)
        assert cause in answer.comment

    def open(self, **terms):
        self.send(open_message(**terms))
        self.send(acknowledge(self.expect("Open").id))
        return self

    def ping(self, message_id=900):
        """Checks that the link is up, and that nothing else was sent before."""
        self.send(alive(message_id))
        self.expect_ok(message_id)

    def hang_up(self):
        """Returns the messages that were still to come."""
        self.socket.shutdown(socket.SHUT_WR)
        rest = list(iter(self.receive, None))
        self.socket.close()
        return rest

    def find_call(self):
        moment = datetime.timedelta(seconds=30)
        answer = self.logger.ask("ListCallsByDateRange", start=self.since.isoformat(),
                                 end=(self.since + moment).isoformat())
        for call in answer.ids if answer.code == 200 else ():
            first = Record(self.logger, self.logger.list("ListLogEventsByCallId", call=call)[0])
            if (first.peer, first.get("Step")) == (self.address, "connected"):
                return call

    def trail(self):
        """Waits for the connection's end to be logged, and reads its records through SOAP."""
        self.call = self.call or wait_until(self.find_call)
        wait_until(lambda: Record(self.logger, self.logger.list(
            "ListLogEventsByCallId", call=self.call)[-1]).kind == "EndCall")
        return Trail(self.logger, self.call)

    def finish(self):
        """Hangs up, and checks that the trail holds every byte of both streams."""
        assert self.hang_up() == []
        trail = self.trail()
        assert trail.stream("incoming") == self.sent
        assert trail.stream("outgoing") == self.received
        return trail


class Record:
    def __init__(self, logger, log_id):
        self.log_id = log_id
        self.element = logger.retrieve(log_id)
        self.kind = self.find("cd:EventValuesCode")
        self.time = datetime.datetime.fromisoformat(self.find("lgt:LogEventTimestamp"))
        self.call = self.find("lgt:CallIdURN")
        self.incident = self.find("lgt:IncidentIdURN")
        self.peer = self.find("lgt:OtherElementAddress")
        self.direction = self.find("*/cd:DirectionValuesCode")
        self.reason = self.find("*/lgt:Reason")
        self.notes = "\n".join(note.text for note in self.element.iterfind(".//i3l:Note", NS))

    def find(self, path):
        return self.element.findtext(path, namespaces=NS)

    def get(self, detail):
        return self.find(f"lgt:LogEventExtension/i3l:Record/i3l:{detail}")

    @property
    def bytes(self):
        encoded = self.get("Bytes")
        return base64.b64decode(encoded) if encoded else self.find("*/lgt:Text").encode()


def read_call(logger, call):
    return [Record(logger, log_id) for log_id in logger.list("ListLogEventsByCallId", call=call)]


@dataclasses.dataclass
class AlarmCall:
    records: list

    @property
    def alarm(self):
        return self.records[1]

    @property
    def answers(self):
        about = [record for record in self.records if record.get("AlarmAnswer")]
        assert {record.get("AlarmLogId") for record in about} == {self.alarm.log_id}
        return [record.get("AlarmAnswer") for record in about]


class Trail:
    """The records of a connection's call, and of the alarm calls that they name."""

    def __init__(self, logger, call):
        self.records = read_call(logger, call)
        calls = dict.fromkeys(filter(None, (record.get("AlarmCall") for record in self.records)))
        self.alarms = [AlarmCall(read_call(logger, alarm_call)) for alarm_call in calls]
        self.everything = self.records + [record for one in self.alarms for record in one.records]
        assert {record.get("Connection") for record in self.everything} == {call}
        self.steps = [record.get("Step") for record in self.records
                      if record.kind == "ElementStateChange"]
        self.end = self.records[-1]

    def stream(self, direction):
        withdrawn = {record.get("Withdrawn") for record in self.records}
        pieces = sorted((int(record.get("StreamOffset")), record.bytes)
                        for record in self.everything
                        if record.direction == direction and record.log_id not in withdrawn)
        stream = b""
        for offset, data in pieces:
            assert offset == len(stream)
            stream += data
        return stream
