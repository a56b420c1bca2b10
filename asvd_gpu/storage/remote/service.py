"""What each kind of remote storage offers, and how its refusals are put into words."""

import email.utils
import http
import re
import time
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from ...errors import ErrorCode, Unreachable
from ...system.addresses import origin

CONNECTIONS = 32
TIMEOUT_SECONDS = 15
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)
_CHANGED = "the file has changed while it was read"
_PROXY_REFUSES = "the proxy wants a password, or another one; give it as in HTTPS_PROXY=http://user:password@host:port"
_MEANINGS = {
    401: "access is denied",
    403: "access is denied",
    404: "no such file",
    407: _PROXY_REFUSES,
    412: _CHANGED,
    429: "the server limits the rate of requests",
}


class ObjectInfo(NamedTuple):
    """What a server says of one object."""

    url: str
    size: int
    modified: int
    """In nanoseconds, but whole seconds, since not every kind of answer has more; -1 if it is not known."""
    version: str
    """Changes with the content; empty if there is nothing of the kind."""
    validator: str = ""
    """What its service needs to read this very version, and no later one."""


class RemoteError(Unreachable):
    """A request has failed.

    Its message never quotes a library or a server, whose words may hold a key or a signed URL.
    """

    def __init__(self, message: str, may_pass: bool = False, is_missing: bool = False) -> None:
        super().__init__(message, ErrorCode.NOT_FOUND if is_missing else ErrorCode.UNREACHABLE)
        self.may_pass = may_pass
        self.is_missing = is_missing
        self.is_rate_limit = False
        self.wait_seconds: float | None = None
        """How long the server has asked to be left alone."""


class Service(Protocol):
    """One kind of remote storage. `explain` turns its library's exceptions into our errors."""

    retries: int

    def info(self, url: str) -> ObjectInfo: ...

    def page(self, prefix: str, token: str | None, is_deep: bool) -> tuple[list[ObjectInfo], str | None]: ...

    def read(self, url: str, start: int, end: int, validator: str) -> bytes: ...

    def write(self, url: str, content: bytes) -> None: ...

    def remove(self, url: str) -> None: ...

    def explain(self, error: Exception) -> RemoteError: ...


def bucket_and_key(url: str) -> tuple[str, str]:
    return origin(url).partition("://")[2], url.partition("://")[2].partition("/")[2]


def check_version(expected: str, found: str) -> None:
    """Raises RemoteError if both are known and they differ, so that no row is made from parts of two files."""
    if expected and found and expected != found:
        raise RemoteError(_CHANGED)


def refusal(status: int, code: str = "", advice: str = "", headers: Mapping[str, str] | None = None) -> RemoteError:
    """The error for an answer. `code` is the service's own name for the cause, and `advice` is given for a denial."""
    phrase = next((each.phrase for each in http.HTTPStatus if each == status), "")
    detail = f"{status} {code if re.fullmatch('[A-Za-z]{4,40}', code) else phrase}".strip()
    may_pass = status in _PASSING_STATUSES or code == "RequestTimeout"
    meaning = _MEANINGS.get(status, "the server keeps failing" if may_pass else "the server refuses")
    meaning = "no such bucket" if code == "NoSuchBucket" else meaning
    advice = f"; {advice}" if advice and status in (400, 401, 403) else ""
    error = RemoteError(f"{meaning} ({detail}){advice}", may_pass, status == 404 and code != "NoSuchBucket")
    if status in (429, 503):
        error.wait_seconds = _wait_seconds(headers or {})
        error.is_rate_limit = status == 429 or error.wait_seconds is not None
    return error


def _wait_seconds(headers: Mapping[str, str]) -> float | None:
    """How long the server asks us to wait: in Retry-After, or in the RateLimit header that Hugging Face sends."""
    after = headers.get("retry-after", "").strip()
    if seconds := re.fullmatch(r"(\d{1,9}(?:\.\d+)?)", after) or re.search(
        r"\bt=(\d{1,9})", headers.get("ratelimit", "")
    ):
        return float(seconds[1])
    date = email.utils.parsedate_tz(after)
    return max(email.utils.mktime_tz(date) - time.time(), 0) if date else None


def no_answer(error: BaseException) -> RemoteError:
    """The error for a request that got no answer."""
    kind = type(error).__name__
    if "ssl" in kind.lower() or "certificate" in kind.lower():
        is_final = "certificate" in str(error).lower()
        untrusted = "the server's certificate is not trusted; REQUESTS_CA_BUNDLE names a file of authorities to trust"
        return RemoteError(untrusted if is_final else "TLS failed", not is_final)
    if "proxy" in kind.lower() and re.search(r"(?<![\d:.])407\b", f"{error} {error.__context__}"):
        return RemoteError(f"{_PROXY_REFUSES} (407)")
    if may_pass := bool(
        re.search("Connect|Time|Incomplete|Payload|Protocol|Response|HTTPClient|Resolution|Proxy", kind)
    ):
        return RemoteError(f"the server cannot be reached, or broke off ({kind})", may_pass)
    return RemoteError(f"the request failed ({kind})")
