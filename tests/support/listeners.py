"""An OpenID provider and a collector of traces, each on a thread of the test's own process."""

import base64
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.hazmat.primitives.asymmetric.utils import decode_dss_signature
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest


class Listener:
    def __enter__(self):
        listener = self

        class Handler(BaseHTTPRequestHandler):
            def answer(self):
                status, content = listener.answer(self.path, self.rfile.read(int(self.headers["Content-Length"] or 0)))
                self.send_response(status)
                self.send_header("Content-Length", str(len(content)))
                self.end_headers()
                self.wfile.write(content)

            do_GET = do_POST = answer

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


def encoded(data):
    data = data if isinstance(data, bytes) else json.dumps(data).encode()
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def new_rsa_key():
    return rsa.generate_private_key(65537, 2048)


class Provider(Listener):
    """Its tokens are put together as RFC 7515 says, and not by the library that the service checks them with."""

    AUDIENCE = "xvadesk"

    def __init__(self):
        self.keys = {"rsa": new_rsa_key(), "curve": ec.generate_private_key(ec.SECP256R1())}
        self.is_down = False
        self.reads = 0

    @property
    def issuer(self):
        return f"{self.url}/realms/bank"

    def answer(self, path, _):
        documents = {
            "/realms/bank/.well-known/openid-configuration": {"issuer": self.issuer, "jwks_uri": f"{self.url}/keys"},
            "/keys": {"keys": [_public(key) | {"kid": name} for name, key in self.keys.items()]},
        }
        self.reads += path == "/keys"
        return (200, json.dumps(documents[path]).encode()) if path in documents and not self.is_down else (503, b"")

    def token(self, *, key_id="rsa", signer=None, **claims):
        """A claim of None is left out."""
        key = signer or self.keys[key_id]
        is_rsa = isinstance(key, rsa.RSAPrivateKey)
        usual = {"iss": self.issuer, "aud": self.AUDIENCE, "exp": time.time() + 600, "sub": "anna", "roles": ["trader"]}
        claims = {name: value for name, value in (usual | claims).items() if value is not None}
        signed = f"{encoded({'alg': 'RS256' if is_rsa else 'ES256', 'kid': key_id})}.{encoded(claims)}"
        if is_rsa:
            signature = key.sign(signed.encode(), padding.PKCS1v15(), hashes.SHA256())
        else:
            pair = decode_dss_signature(key.sign(signed.encode(), ec.ECDSA(hashes.SHA256())))
            signature = b"".join(each.to_bytes(32) for each in pair)
        return f"{signed}.{encoded(signature)}"


def _public(key):
    numbers = key.public_key().public_numbers()
    if isinstance(key, rsa.RSAPrivateKey):
        return {"kty": "RSA", "n": encoded(numbers.n.to_bytes(256)), "e": encoded(numbers.e.to_bytes(3))}
    return {"kty": "EC", "crv": "P-256", "x": encoded(numbers.x.to_bytes(32)), "y": encoded(numbers.y.to_bytes(32))}


class Collector(Listener):
    """Takes OTLP over HTTP. `spans` has each span with the name of the service that sent it."""

    def __init__(self):
        self.spans = []

    def answer(self, path, body):
        if path != "/v1/traces":
            return 404, b""
        for sent in ExportTraceServiceRequest.FromString(body).resource_spans:
            service = next(each.value.string_value for each in sent.resource.attributes if each.key == "service.name")
            self.spans += [(service, span) for scope in sent.scope_spans for span in scope.spans]
        return 200, b""
