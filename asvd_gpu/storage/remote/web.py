"""Files on web servers. fsspec's reader is not used: it takes a whole file for the range that it asked for."""

import contextlib
import email.utils
import functools
import logging
import re
import threading
import urllib.parse
import urllib.request
from collections.abc import Iterator
from typing import Any, NoReturn

import urllib3

from ..place import LARGEST_HELD
from .service import CONNECTIONS, TIMEOUT_SECONDS, Info, RemoteError, no_answer, refusal

logging.getLogger("urllib3").propagate = False  # It logs URLs with their queries.
_REDIRECTS = urllib3.Retry(
    total=None, connect=0, read=0, status=0, other=0, redirect=10, respect_retry_after_header=False
)
_HELD_BYTES = 1 << 27


class Web:
    retries = 6

    def __init__(self) -> None:
        self._whole: dict[str, bytes] = {}
        """The latest files of servers that give no ranges."""
        self._lock = threading.Lock()

    def info(self, url: str) -> Info:
        """Not by HEAD, which a signed URL does not allow."""
        with self._lock:
            self._whole.pop(url, None)
        with self._get(url, 0, 1) as answer:
            headers = answer.headers
            stated = headers.get("Content-Length" if answer.status == 200 else "Content-Range", "").rpartition("/")[2]
            if answer.status == 206:
                answer.read()
            size = int(stated) if stated.isdecimal() else len(self._hold(url, answer)) if answer.status == 200 else 0
        date = email.utils.parsedate_tz(headers.get("Last-Modified"))
        return Info(url, size, email.utils.mktime_tz(date) * 10**9 if date else -1, headers.get("ETag", ""))

    def read(self, url: str, start: int, end: int) -> bytes:
        if (whole := self._whole.get(url)) is not None:
            return whole[start:end]
        with self._get(url, start, end) as answer:
            if answer.status == 200:
                return self._hold(url, answer)[start:end]
            is_right = re.match(rf"bytes {start}-", answer.headers.get("Content-Range", ""))
            return answer.read(end - start) if is_right else b""

    def page(self, prefix: str, token: str | None, is_deep: bool) -> NoReturn:
        raise RemoteError("a web server's folders cannot be listed; name its files, or a list of them")

    def write(self, url: str, content: bytes) -> NoReturn:
        self.remove(url)

    def remove(self, url: str) -> NoReturn:
        raise RemoteError("a web server cannot be written to")

    def explain(self, error: Exception) -> RemoteError:
        return no_answer(getattr(error, "reason", None) or error)

    def _hold(self, url: str, answer: Any) -> bytes:
        if (answer.length_remaining or 0) > LARGEST_HELD or len(whole := answer.read(LARGEST_HELD + 1)) > LARGEST_HELD:
            raise RemoteError(
                f"the server gives no ranges, and the file is past the limit of {LARGEST_HELD / 1e9:g} GB; download it"
            )
        with self._lock:
            while sum(map(len, self._whole.values())) > _HELD_BYTES:
                del self._whole[next(iter(self._whole))]
            self._whole[url] = whole
        return whole

    @contextlib.contextmanager
    def _get(self, url: str, start: int, end: int) -> Iterator[Any]:
        parts = urllib3.util.parse_url(url)
        headers = {"Range": f"bytes={start}-{end - 1}", "Accept-Encoding": "identity"}
        headers |= urllib3.make_headers(basic_auth=parts.auth and urllib.parse.unquote(parts.auth))
        answer = _connections(parts.scheme, parts.host).request(
            "GET", parts._replace(auth=None).url, headers=headers, preload_content=False, decode_content=False
        )
        try:
            if answer.status not in (200, 206, 416):  # The last is what an empty file gets.
                raise refusal(answer.status)
            yield answer
        finally:
            if answer.length_remaining != 0:
                answer.close()
            answer.release_conn()


@functools.cache
def _connections(scheme: str, host: str) -> Any:
    options: dict[str, Any] = {"maxsize": CONNECTIONS, "timeout": TIMEOUT_SECONDS, "retries": _REDIRECTS}
    proxy = urllib.request.getproxies().get(scheme)
    if proxy and not urllib.request.proxy_bypass(host):
        return urllib3.ProxyManager(proxy, **options)
    return urllib3.PoolManager(**options)
