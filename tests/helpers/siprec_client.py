"""i3recorder, and a recording client whose every packet a test can choose."""
import hashlib
import itertools
import os
import pathlib
import random
import re
import socket
import struct
import subprocess
import uuid
import warnings

from lxml import etree

from helpers.processes import PROGRAM, Daemon, suppressing, wait_until
from helpers.recording_files import read_entries
from helpers.soap_client import new_call

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import audioop

RECORDER = pathlib.Path(PROGRAM).with_name("i3recorder")
AUDIO = "m=audio 9 RTP/AVP 0 8 101\r\na=rtpmap:101 telephone-event/8000\r\n"
TEXT = ("m=text 9 RTP/AVP 100 98\r\na=rtpmap:98 t140/1000\r\na=rtpmap:100 red/1000\r\n"
        "a=fmtp:100 98/98/98\r\n")


class Recorder(Daemon):
    def __init__(self, logger, settings=None, url=None):
        self.logger = logger
        self.log_path = logger.folder / "recorder-stderr"
        self.settings = {"logger": url or logger.url, "sip_listen": "127.0.0.1:0",
                         "rtsp_listen": "127.0.0.1:0", **(settings or {})}
        self.process = None

    def command(self):
        return [RECORDER, "--data-dir", self.logger.data_dir, *(
            f"--set={'' if '.' in name else 'recorder.'}{name}={value}"
            for name, value in self.settings.items())]

    def start(self, **options):
        known = suppressing("sofia-tls") if "sips_listen" in self.settings else {}
        with open(self.log_path, "ab") as log:
            self.process = subprocess.Popen(self.command(), stdout=subprocess.PIPE, stderr=log,
                                            text=True, env={**os.environ, **known}, **options)
        with self.process.stdout as lines:
            banner = "".join(itertools.takewhile(lambda line: line != "ready\n", lines))
        self.ports = {name: int(port) for name, port in re.findall(r"(\w+): +\S+:(\d+)", banner)}
        assert "SIP" in self.ports, self.stderr()
        return self

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


def sdp(*streams, mode="sendonly"):
    """A stream's label is its number, from 1."""
    return "v=0\r\no=src 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n" + "".join(
        f"{stream}a={mode}\r\na=label:{number}\r\n" for number, stream in enumerate(streams, 1))


def metadata(*names, extra=""):
    """Each name sends the stream of its number."""
    return '<recording xmlns="urn:ietf:params:xml:ns:recording:1">\r\n' + "".join(
        f'<participant participant_id="p{n}"><nameID aor="sip:{n}@example.com"><name>{name}</name>'
        f'</nameID></participant><stream stream_id="s{n}"><label>{n}</label></stream>'
        f'<participantstreamassoc participant_id="p{n}"><send>s{n}</send></participantstreamassoc>'
        for n, name in enumerate(names, 1)) + extra + "</recording>"


def multipart(offer, about):
    return (f"--b\r\nContent-Type: application/sdp\r\n\r\n{offer}\r\n--b\r\n"
            f"Content-Type: application/rs-metadata+xml\r\n\r\n{about}\r\n--b--\r\n")


def rtp(number, timestamp, payload, kind=0, ssrc=7):
    return struct.pack("!BBHII", 0x80, kind, number % 2**16, timestamp % 2**32, ssrc) + payload


def noise(seed, size):
    """G.711 with no silent sample, so that a gap cannot pass for it."""
    return bytes(random.Random(seed).choices(range(0x7f), k=size))


def linear(samples, law="U"):
    return (audioop.ulaw2lin if law == "U" else audioop.alaw2lin)(samples, 2)


class Session:
    """One SIP dialog. It sends nothing until it is told to."""

    def __init__(self, port, transport="UDP", *, names_call=True, tls=None, source="127.0.0.1"):
        self.call, self.sip_id = new_call(), uuid.uuid4().hex
        self.port, self.transport, self.names_call = port, transport, names_call
        self.to, self.sequence = f"<sip:srs@127.0.0.1:{port}>", 0
        self.socket = socket.socket(
            type=socket.SOCK_DGRAM if transport == "UDP" else socket.SOCK_STREAM)
        self.media = socket.socket(type=socket.SOCK_DGRAM)
        for each in self.socket, self.media:
            each.settimeout(30)
            each.bind((source, 0))
        self.socket.connect(("127.0.0.1", port))
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname="localhost")
        self.lines = self.socket.makefile("rb", 65536)

    def close(self):
        for each in self.lines, self.socket, self.media:
            each.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def receive(self):
        head = b"".join(itertools.takewhile(lambda line: line != b"\r\n", self.lines)).decode()
        length = int(re.search(r"Content-Length: *(\d+)", head)[1])
        return head + "\r\n" + self.lines.read(length).decode()

    def send(self, *arguments, **options):
        self.socket.sendall(self.request(*arguments, **options))

    def request(self, method, body="", headers="", kind=None):
        self.sequence += method != "ACK"
        here = "%s:%d" % self.socket.getsockname()
        kind = kind or ("multipart/mixed;boundary=b" if body.startswith("--") else
                        "application/sdp" if body.startswith("v=") else "application/rs-metadata")
        if self.names_call:
            headers += f"Call-Info: <{self.call}>;purpose=emergency-CallId\r\n"
        body = body.encode(errors="surrogateescape")
        return (
            f"{method} sip:srs@127.0.0.1:{self.port} SIP/2.0\r\n"
            f"Via: SIP/2.0/{self.transport} {here};branch=z9hG4bK{uuid.uuid4().hex}\r\n"
            f"From: <sip:src@{here}>;tag=1\r\nTo: {self.to}\r\nCall-ID: {self.sip_id}\r\n"
            f"CSeq: {self.sequence} {method}\r\nMax-Forwards: 70\r\nRequire: siprec\r\n"
            f"Contact: <sip:src@{here};transport={self.transport}>;+sip.src\r\n{headers}"
            + (f"Content-Type: {kind}\r\n" if body else "")
            + f"Content-Length: {len(body)}\r\n\r\n").encode() + body

    def ask(self, method, *arguments, status=200, ack="", **options):
        """`ack` is the body of the ACK to an INVITE. If it is None, no ACK is sent."""
        self.send(method, *arguments, **options)
        answer = ""
        while f"CSeq: {self.sequence} {method}" not in answer or answer.startswith("SIP/2.0 1"):
            answer = self.receive()
        assert answer.startswith(f"SIP/2.0 {status}"), answer
        if method == "INVITE" and status == 200:
            self.to = re.search(r"^To: (.*)\r", answer, re.M)[1]
            if ack is not None:
                self.send("ACK", ack)
        if "\nm=" in answer:
            self.media_ports = [int(port) for port in re.findall(r"^m=\S+ (\d+)", answer, re.M)]
        return answer

    def await_bye(self):
        while not (request := self.receive()).startswith("BYE "):
            pass
        copied = "".join(re.findall(r"^(?:Via|From|To|Call-ID|CSeq):.*\n", request, re.M))
        self.socket.sendall(f"SIP/2.0 200 OK\r\n{copied}Content-Length: 0\r\n\r\n".encode())

    def packet(self, packet, stream=0):
        self.media.sendto(packet, ("127.0.0.1", self.media_ports[stream]))

    def play(self, samples, stream=0, first=0, **fields):
        """Sends the samples in packets of 20 ms, all at once."""
        for number, at in enumerate(range(0, len(samples), 160), first):
            self.packet(rtp(number, 160 * number, samples[at:at + 160], **fields), stream)


class Logged:
    """An event of the recorder. Its elements are items, by local name."""

    def __init__(self, logger, log_id):
        answer = logger.ask("RetrieveLogEvent", log_id=log_id).okay()
        self.logger, self.log_id = logger, log_id
        self.values = {etree.QName(node).localname: node.text for node in answer.message.iter()}
        self.type = self["EventValuesCode"]

    def __getitem__(self, name):
        return self.values.get(name)

    @property
    def path(self):
        name = hashlib.sha256(f"{self['Id']} {self['CallIdURN']}".lower().encode()).hexdigest()[:32]
        return self.logger.data_dir / "media" / name[:2] / f"{name}.{self['Kind']}"

    def packets(self):
        """The RTP packets in the file, in the order of arrival."""
        return [data for kind, _, data in read_entries(self.path) if kind == "R"]

    def sound(self):
        """The G.711 samples in the file, in the order of arrival."""
        return b"".join(packet[12:] for packet in self.packets() if packet[1] & 127 in (0, 8))


def events(logger, call, until="EndRecCall"):
    """The call's events by type, once there is one of that type."""
    known = {}

    def look():
        found = {}
        for log_id in logger.ask("ListLogEventsByCallId", call=call).ids:
            known[log_id] = known.get(log_id) or Logged(logger, log_id)
            found.setdefault(known[log_id].type, []).append(known[log_id])
        return until in found and found
    return wait_until(look)


def finish(logger, session):
    session.ask("BYE")
    return events(logger, session.call)
