"""Wraps a SOAP request as toolkits do: compressed, as MTOM, and with WS-* headers."""
import gzip
import zlib

from helpers.soap_client import SOAP_11

WSS = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-"
WSA_2005 = "http://www.w3.org/2005/08/addressing"
WSA_2004 = "http://schemas.xmlsoap.org/ws/2004/08/addressing"
TIMESTAMP = ('<u:Timestamp u:Id="_0"><u:Created>2026-03-01T10:00:00.000Z</u:Created>'
             "<u:Expires>2026-03-01T10:05:00.000Z</u:Expires></u:Timestamp>")
GZIP = {"Content-Encoding": "gzip"}


def raw_deflate(data):
    return zlib.compress(data)[2:-4]


CODINGS = [("gzip", gzip.compress), ("deflate", zlib.compress), ("deflate", raw_deflate)]


def header(*blocks):
    return f"<s:Header>{''.join(blocks)}</s:Header>"


def security(*children):
    return (f'<o:Security s:mustUnderstand="1" xmlns:o="{WSS}secext-1.0.xsd" '
            f'xmlns:u="{WSS}utility-1.0.xsd">{"".join(children)}</o:Security>')


def username_token(password):
    """`password` is XML."""
    return ("<o:UsernameToken><o:Username>chfe</o:Username>"
            f'<o:Password Type="#PasswordText">{password}</o:Password></o:UsernameToken>')


def addressing(namespace=WSA_2005, **blocks):
    return "".join(f'<a:{name} xmlns:a="{namespace}" s:mustUnderstand="1">{value}</a:{name}>'
                   for name, value in blocks.items())


def include(content_id):
    return f'<x:Include xmlns:x="http://www.w3.org/2004/08/xop/include" href="cid:{content_id}"/>'


def part(content_id, content, encoding="binary", media_type="application/octet-stream"):
    return (f"Content-ID: <{content_id}>\r\nContent-Type: {media_type}\r\n"
            f"Content-Transfer-Encoding: {encoding}\r\n\r\n").encode() + content


def root_part(content, encoding="binary", charset="utf-8"):
    content = content.encode(charset) if isinstance(content, str) else content
    return part("root@a.example", content, encoding, f"application/xop+xml;charset={charset}")


def mtom(*parts, soap=SOAP_11):
    """Returns the body and the HTTP headers."""
    info = "text/xml" if soap == SOAP_11 else 'application/soap+xml; action=\\"a;start=b\\"'
    body = b"".join(b"\r\n--uuid:1+id=2\r\n" + one for one in parts) + b"\r\n--uuid:1+id=2--\r\n"
    return body, {"Content-Type": f'multipart/related; start-info="{info}";'
                                  'type="application/xop+xml";start="<root@a.example>";'
                                  'boundary="uuid:1+id=2"'}
