"""Reads a recording in format 2, by docs/formats/recordings.md and with none of the C code."""
import base64
import urllib.parse

HEADER_BYTES = 81
PAGE_BYTES = 2**17


def read_text_entries(data):
    for line in data[HEADER_BYTES:].split(b"\n")[:-1]:
        time, word, value = (line + b" ").split(b" ", 2)
        if word == b"map":
            yield "M", int(time), urllib.parse.unquote_to_bytes(value[:-1])
        elif word in (b"rtp", b"rtcp"):
            yield "R" if word == b"rtp" else "C", int(time), base64.b64decode(value)


def read_packet_entries(data):
    for start in range(0, len(data), PAGE_BYTES):
        page, at = data[start:start + PAGE_BYTES], 0 if start else HEADER_BYTES
        while at + 8 <= len(page) and page[at]:
            end = at + 8 + int.from_bytes(page[at + 1:at + 3], "big")
            if end <= len(page):
                yield chr(page[at]), int.from_bytes(page[at + 3:at + 8], "big"), page[at + 8:end]
            at = end


def read_entries(path):
    """(type, milliseconds, bytes) for each entry."""
    data = path.read_bytes()
    _, kind, version, _ = data[:HEADER_BYTES].split()
    assert version == b"2"
    return list((read_text_entries if kind == b"text" else read_packet_entries)(data))
