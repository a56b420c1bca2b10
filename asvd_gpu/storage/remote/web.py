"""Files on web servers. fsspec's reader is not used: it takes a whole file for the range that it asked for."""

import contextlib
import email.utils
import os
import re
import threading
import urllib.parse
from collections.abc import Iterator
from typing import Any, NoReturn

import urllib3

from ..locations import MAX_IN_MEMORY_BYTES
from .network import proxy_for, trusted_certificates
from .service import CONNECTIONS, TIMEOUT_SECONDS, ObjectInfo, RemoteError, check_version, no_answer, refusal
from .whole_files import WholeFiles

_REDIRECT_STATUSES = (301, 302, 303, 307, 308)
_MAX_REDIRECTS = 10
_MAX_REMEMBERED_REDIRECTS = 4096
_MAX_DRAINED_BYTES = 1 << 16


class Web:
    """The `Service` for http:// and https:// URLs."""

    retries = 6

    def __init__(self) -> None:
        self._whole = WholeFiles()
        """The latest files of servers that give no ranges."""
        self._targets: dict[str, str] = {}
        """Where URLs were last redirected to. A rate limit often counts only the requests to the first."""
        self._pools: dict[tuple[str, str], Any] = {}
        self._lock = threading.Lock()

    def info(self, url: str) -> ObjectInfo:
        """A file's size and version. It is asked with GET, since a signed URL does not allow HEAD."""
        self._whole.forget(url)
        self._targets.pop(url, None)
        with self._get(url, "bytes=0-0") as answer:
            headers = answer.headers
            size = self._size(url, answer)
        if size is None:  # A range need not state the whole length.
            with self._get(url, None) as answer:
                size = self._size(url, answer) or 0
        date = email.utils.parsedate_tz(headers.get("Last-Modified"))
        modified = email.utils.mktime_tz(date) * 10**9 if date else -1
        return ObjectInfo(url, size, modified, headers.get("ETag", ""), f"{size} {_validator(headers)}")

    def read(self, url: str, start: int, end: int, validator: str) -> bytes:
        """The bytes from `start` up to `end`.

        The answer is compared with the `validator`, since If-Range and If-Match take no weak ETag.
        """
        if (whole := self._whole.get(url, validator)) is not None:
            return whole[start:end]
        size, _, version = validator.partition(" ")
        with self._get(url, f"bytes={start}-{end - 1}") as answer:
            check_version(version, _validator(answer.headers))
            if answer.status == 200:
                check_version(size, str(len(whole := self._hold(url, answer))))
                return whole[start:end]
            extent = re.fullmatch(r"bytes (\d+|\*)[-\d]*/(\d*)\*?", answer.headers.get("Content-Range", "").strip())
            check_version(size, extent[2] if extent else "")
            return answer.read(end - start) if extent and extent[1] == str(start) else b""

    def page(self, prefix: str, token: str | None, is_deep: bool) -> NoReturn:
        raise RemoteError("a web server's folders cannot be listed; name its files, or a list of them")

    def write(self, url: str, content: bytes) -> NoReturn:
        self.remove(url)

    def remove(self, url: str) -> NoReturn:
        raise RemoteError("a web server cannot be written to")

    def explain(self, error: Exception) -> RemoteError:
        return no_answer(error)

    def _size(self, url: str, answer: Any) -> int | None:
        stated = answer.headers.get("Content-Length" if answer.status == 200 else "Content-Range", "").rpartition("/")[
            2
        ]
        if stated.isdecimal():
            return int(stated)
        if answer.status == 200:
            return len(self._hold(url, answer))
        return 0 if answer.status == 416 else None

    def _hold(self, url: str, answer: Any) -> bytes:
        if (answer.length_remaining or 0) > MAX_IN_MEMORY_BYTES or len(
            whole := answer.read(MAX_IN_MEMORY_BYTES + 1)
        ) > MAX_IN_MEMORY_BYTES:
            raise RemoteError(
                "the server gives no ranges, and the file is past the limit of "
                f"{MAX_IN_MEMORY_BYTES / 1e9:g} GB; download it"
            )
        self._whole.put(url, f"{len(whole)} {_validator(answer.headers)}", whole)
        return whole

    @contextlib.contextmanager
    def _get(self, url: str, byte_range: str | None) -> Iterator[Any]:
        target = self._targets.get(url)
        answer = self._follow(url, target or url, byte_range)
        if target and answer.status in (400, 401, 403, 404, 410):  # A signed target expires.
            _release(answer)
            self._targets.pop(url, None)
            answer = self._follow(url, url, byte_range)
        try:
            if answer.status not in (200, 206, 416):  # The last is what an empty file gets.
                raise refusal(answer.status, headers=answer.headers)
            yield answer
        finally:
            _release(answer)

    def _follow(self, url: str, target: str, byte_range: str | None) -> Any:
        """The first answer that is no redirect. The password in `url` goes to its own server only."""
        own = urllib3.util.parse_url(url)
        for _ in range(_MAX_REDIRECTS + 1):
            parts = urllib3.util.parse_url(target)
            is_own = (parts.scheme, parts.host, parts.port) == (own.scheme, own.host, own.port)
            user = parts.auth or (own.auth if is_own else None)
            headers = {"Accept-Encoding": "identity"} | ({"Range": byte_range} if byte_range else {})
            headers |= urllib3.make_headers(basic_auth=user and urllib.parse.unquote(user))
            answer = self._pool(parts.scheme or "", parts.netloc or "").request(
                "GET",
                parts._replace(auth=None).url,
                headers=headers,
                preload_content=False,
                decode_content=False,
                redirect=False,
            )
            if answer.status not in _REDIRECT_STATUSES or "Location" not in answer.headers:
                return answer
            _release(answer)
            target = urllib.parse.urljoin(parts._replace(auth=None).url, answer.headers["Location"])
            with self._lock:
                if len(self._targets) >= _MAX_REMEMBERED_REDIRECTS:
                    self._targets.clear()
                self._targets[url] = target
        self._targets.pop(url, None)
        raise RemoteError("the server redirects without end")

    def _pool(self, scheme: str, host: str) -> Any:
        with self._lock:
            if (scheme, host) not in self._pools:
                self._pools[scheme, host] = _new_pool(scheme, host)
            return self._pools[scheme, host]


def _new_pool(scheme: str, host: str) -> Any:
    options: dict[str, Any] = {"maxsize": CONNECTIONS, "timeout": TIMEOUT_SECONDS, "retries": False}
    if certificates := trusted_certificates():
        options["ca_cert_dir" if os.path.isdir(certificates) else "ca_certs"] = certificates
    if not (proxy := proxy_for(scheme, host)):
        return urllib3.PoolManager(**options)
    parts = urllib3.util.parse_url(proxy)
    headers = urllib3.make_headers(proxy_basic_auth=parts.auth and urllib.parse.unquote(parts.auth))
    return urllib3.ProxyManager(parts._replace(auth=None).url, proxy_headers=headers, **options)


def _validator(headers: Any) -> str:
    """What changes with the file. A server marks the same ETag as weak in some answers only."""
    return headers.get("ETag", "").removeprefix("W/") or headers.get("Last-Modified", "")


def _release(answer: Any) -> None:
    """A connection serves again only once its answer has been read to the end, even an empty one."""
    if answer.length_remaining is not None and answer.length_remaining <= _MAX_DRAINED_BYTES:
        answer.drain_conn()
    else:
        answer.close()
    answer.release_conn()
