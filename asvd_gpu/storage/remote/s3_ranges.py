"""A short cut for reading ranges from S3, at a tenth of the client's CPU time.

The client signs one URL, and this signs others like it (AWS Signature Version 4). It does nothing else: after any
surprise the caller asks the client, which knows about regions, proxies and causes.
"""

import functools
import hashlib
import hmac
import http.client
import ssl
import threading
import urllib.parse
import urllib.request

from .service import TIMEOUT_SECONDS

SAMPLE_KEY = "sample"
_local = threading.local()
_tls = functools.cache(ssl.create_default_context)


class Ranges:
    """`sample` is a URL for SAMPLE_KEY, signed with `secret` unless the bucket is public."""

    def __init__(self, sample: str, secret: str | None) -> None:
        url = urllib.parse.urlsplit(sample)
        self._scheme, self._host, self._folder = url.scheme, url.netloc, url.path.removesuffix(SAMPLE_KEY)
        fields = dict(each.split("=", 1) for each in url.query.split("&") if each)
        signature = fields.pop("X-Amz-Signature", None)
        self._query = "&".join(f"{name}={value}" for name, value in sorted(fields.items()))
        scope = urllib.parse.unquote(fields.get("X-Amz-Credential", "")).split("/")[-4:]
        self._preamble = f"AWS4-HMAC-SHA256\n{fields.get('X-Amz-Date')}\n{'/'.join(scope)}\n"
        self._key = f"AWS4{secret}".encode()
        for part in scope:
            self._key = hmac.digest(self._key, part.encode(), "sha256")
        has_proxy = url.scheme in urllib.request.getproxies() and not urllib.request.proxy_bypass(url.netloc)
        self.is_usable = not has_proxy and signature == (self._signature(url.path) if fields else None)

    def target(self, key: str) -> str:
        path = self._folder + urllib.parse.quote(key)
        return f"{path}?{self._query}&X-Amz-Signature={self._signature(path)}" if self._query else path

    def read(self, key: str, start: int, end: int) -> bytes | None:
        connections = vars(_local).setdefault("connections", {})
        connection = connections.pop(self._host, None) or self._connect()
        try:
            connection.request("GET", self.target(key), headers={"Range": f"bytes={start}-{end - 1}"})
            answer = connection.getresponse()
            if answer.status == 206 and answer.length == end - start:
                data, connections[self._host] = answer.read(), connection
                return data
        except (OSError, http.client.HTTPException):
            pass
        connection.close()
        return None

    def _connect(self) -> http.client.HTTPConnection:
        if self._scheme == "https":
            return http.client.HTTPSConnection(self._host, timeout=TIMEOUT_SECONDS, context=_tls())
        return http.client.HTTPConnection(self._host, timeout=TIMEOUT_SECONDS)

    def _signature(self, path: str) -> str:
        request = f"GET\n{path}\n{self._query}\nhost:{self._host}\n\nhost\nUNSIGNED-PAYLOAD"
        return hmac.digest(
            self._key, (self._preamble + hashlib.sha256(request.encode()).hexdigest()).encode(), "sha256"
        ).hex()
