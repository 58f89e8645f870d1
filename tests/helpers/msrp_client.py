"""An MSRP peer whose every byte a test can choose, and a reader of the recorder's MSRP files."""
import itertools
import re
import socket
import uuid

from helpers.processes import wait_until
from helpers.recording_files import read_entries
from helpers.timeline_client import timeline

OURS = "msrp://127.0.0.1:9/src;tcp"


def offer(path=OURS, more="", protocol="TCP/MSRP"):
    return f"m=message 9 {protocol} *\r\na=accept-types:*\r\na=path:{path}\r\n{more}"


def paths(answer):
    return re.findall(r"^a=path:(\S+)", answer, re.M)


def encoded(text):
    return text.encode() if isinstance(text, str) else text


def cpim(sender, kind, body):
    return f"From: {sender}\r\nTo: <urn:service:sos>\r\n\r\nContent-Type: {kind}\r\n\r\n".encode(
        ) + encoded(body)


def mixed(*parts):
    """Each part is its headers and its body. The boundary is `cut`."""
    return b"".join(f"--cut\r\n{headers}\r\n\r\n".encode() + encoded(body) + b"\r\n"
                    for headers, body in parts) + b"--cut--\r\n"


def request(to, body=None, *, id=None, range=None, flag="$", kind="text/plain", headers="",
            method="SEND", transaction=None):
    transaction, body = transaction or uuid.uuid4().hex[:12], encoded(body)
    range = range or f"1-{len(body or '')}/{len(body or '')}"
    head = (f"MSRP {transaction} {method}\r\nTo-Path: {to}\r\nFrom-Path: {OURS}\r\n"
            f"Message-ID: {id or uuid.uuid4().hex}\r\nByte-Range: {range}\r\n{headers}")
    content = b"" if body is None else f"Content-Type: {kind}\r\n\r\n".encode() + body + b"\r\n"
    return head.encode() + content + f"-------{transaction}{flag}\r\n".encode()


def chunks(to, body, size, **options):
    body, options = encoded(body), {"id": uuid.uuid4().hex, **options}
    return [request(to, body[at:at + size], flag="+" if at + size < len(body) else "$",
                    range=f"{at + 1}-{min(at + size, len(body))}/{len(body)}", **options)
            for at in range(0, len(body), size)]


class Link:
    def __init__(self, path=None, *, tls=None, source="127.0.0.1", accepted=None):
        self.socket = accepted or socket.create_connection(
            ("127.0.0.1", int(re.search(r":(\d+)/", path)[1])), 30, (source, 0))
        self.socket.settimeout(30)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=bool(accepted))
        self.lines = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.lines.close()
        self.socket.close()

    def send(self, *requests):
        self.socket.sendall(b"".join(requests))

    def receive(self):
        """A response or a REPORT without its end line, or "" if the connection has ended."""
        return b"".join(itertools.takewhile(lambda line: not line.startswith(b"-------"),
                                            self.lines)).decode()

    def ask(self, *requests):
        """Returns the set of the status codes."""
        self.send(*requests)
        return {int(self.receive().split()[2]) for _ in requests}


def said(reader, call, count=0):
    """The words of the call's conversation, once it has that many lines."""
    wait_until(lambda: len(timeline(reader, callId=call)[2]) >= count)
    return [line["words"] for line in timeline(reader, callId=call)[2]]


def received(path):
    """The bytes that a file keeps, by docs/formats/msrp.md."""
    return b"".join(data[1:] for kind, _, data in read_entries(path) if kind == "S")
