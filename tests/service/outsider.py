"""A verifier written from docs/ledger.md, with lxml and cryptography alone."""
import base64
import hashlib
import json

from cryptography.hazmat.primitives import serialization
from lxml import etree


def sha256(data):
    return hashlib.sha256(data).digest()


def base64url(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=")


def load_key(pem):
    return serialization.load_pem_public_key(pem)


def raw_bytes(key):
    return key.public_bytes(serialization.Encoding.Raw, serialization.PublicFormat.Raw)


def key_id(key):
    jwk = b'{"crv":"Ed25519","kty":"OKP","x":"' + base64url(raw_bytes(key)) + b'"}'
    return base64url(sha256(jwk)).decode()


def check_record(data, key):
    """Raises unless the key signed this lgt:LogEventData element."""
    data = etree.fromstring(etree.tostring(data))
    holder = data.find("{urn:nena:xml:ns:LoggingDataTypes:2.0}RecordDigitalSignature")
    header, detached, signature = holder.text.encode().split(b".")
    assert detached == b""
    assert json.loads(base64.urlsafe_b64decode(header + b"==")) == {"alg": "EdDSA",
                                                                    "kid": key_id(key)}
    data.remove(holder)
    payload = etree.tostring(data, method="c14n", exclusive=True, with_comments=False)
    key.verify(base64.urlsafe_b64decode(signature + b"=="), header + b"." + base64url(payload))


def check_checkpoint(note, key):
    """Gives the origin, the size and the root, or raises."""
    text, _, lines = note.rpartition(b"\n\n")
    origin, size, root = text.decode().split("\n")
    hint = sha256(origin.encode() + b"\n\x01" + raw_bytes(key))[:4]
    fields = [base64.b64decode(line.split(" ")[2]) for line in lines.decode().splitlines()
              if line.startswith(f"\u2014 {origin} ")]
    [signature] = [field[4:] for field in fields if field[:4] == hint]
    key.verify(signature, text + b"\n")
    return origin, int(size), base64.b64decode(root)


def leaf_hash(log_id, content, context):
    entry = f"i3logger-leaf-v1\n{log_id}\n{sha256(content).hex()}\n{context}"
    return sha256(b"\x00" + entry.encode())


def tree_root(leaves):
    if len(leaves) < 2:
        return leaves[0] if leaves else sha256(b"")
    split = 1 << (len(leaves) - 1).bit_length() - 1
    return sha256(b"\x01" + tree_root(leaves[:split]) + tree_root(leaves[split:]))
