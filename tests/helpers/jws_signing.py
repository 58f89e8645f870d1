"""Certificates, signed events, and a loopback HTTPS server for the certificates that x5u names."""
import base64
import collections
import datetime
import hashlib
import http.server
import ipaddress
import ssl
import threading

from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed448
from cryptography.x509.oid import NameOID

from helpers.rest_client import encode


class Signer:
    """A key with its certificate. `is_authority` of None leaves basicConstraints out."""

    def __init__(self, name, issuer=None, *, is_authority=None, key=None, days=(-1, 1),
                 extensions=()):
        self.key = key or ed448.Ed448PrivateKey.generate()
        self.name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])
        self.chain = [self, *(issuer.chain if issuer else [])]
        issuer = issuer or self
        first, last = (datetime.datetime.utcnow() + datetime.timedelta(days=day) for day in days)
        builder = x509.CertificateBuilder(issuer.name, self.name, self.key.public_key(),
                                          x509.random_serial_number(), first, last)
        if is_authority is not None:
            builder = builder.add_extension(x509.BasicConstraints(is_authority, None), True)
        for extension in extensions:
            builder = builder.add_extension(extension, False)
        certificate = builder.sign(issuer.key, None)
        self.pem = certificate.public_bytes(serialization.Encoding.PEM)
        self.der = certificate.public_bytes(serialization.Encoding.DER)
        self.base64 = base64.b64encode(self.der).decode()
        self.thumbprint = encode(hashlib.sha256(self.der).digest())

    def chain_pem(self):
        return b"".join(holder.pem for holder in self.chain)

    def save(self, path, with_key=False):
        key = self.key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8,
                                     serialization.NoEncryption())
        path.write_bytes(self.chain_pem() + (key if with_key else b""))
        return path

    def sign(self, payload, header=None):
        """The header names the signer's own chain, unless one is given."""
        header = {"x5c": [holder.base64 for holder in self.chain]} if header is None else header
        jws = {"protected": encode({"alg": "EdDSA", **header}), "payload": encode(payload)}
        return {**jws, "signature": encode(self.key.sign(".".join(jws.values()).encode()))}


class CertificateServer(http.server.ThreadingHTTPServer):
    """`authority` is the CA file with which a client trusts this server."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.fetches[self.path] += 1
            status, body, headers, release = self.server.pages[self.path]
            if release:
                release.wait(60)
            self.send_response(status)
            for name, value in {"Content-Length": len(body), **headers}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), self.Handler)
        address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
        root = Signer("web authority", is_authority=True)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        holder = Signer("web", root, key=ec.generate_private_key(ec.SECP256R1()),
                        extensions=[address])
        context.load_cert_chain(holder.save(folder / "web.pem", with_key=True))
        self.socket = context.wrap_socket(self.socket, server_side=True)
        self.authority = root.save(folder / "web-authority.pem")
        self.host = f"127.0.0.1:{self.server_port}"
        self.pages = {}
        self.fetches = collections.Counter()
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def handle_error(self, *_):
        """The logger hangs up on a page that is too large or too slow."""

    def __exit__(self, *failure):
        self.shutdown()
        super().__exit__(*failure)

    def publish(self, body, status=200, headers=None, release=None):
        """Returns the URL. With a threading.Event as `release`, the response waits for it."""
        path = f"/{len(self.pages)}.pem"
        self.pages[path] = (status, body, headers or {}, release)
        return f"https://{self.host}{path}"

    def count(self, url):
        return self.fetches[url[url.rindex("/"):]]

    def settings(self):
        return {"rest.x5u_hosts": self.host, "rest.x5u_authority": self.authority}
