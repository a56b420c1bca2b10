"""What each kind of remote storage offers, and how its refusals are put into words."""

import http
import re
from typing import NamedTuple, Protocol

from ...errors import Unreachable
from ...system.addresses import origin

CONNECTIONS = 32
TIMEOUT_SECONDS = 15
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)
_MEANINGS = {401: "access is denied", 403: "access is denied", 404: "no such file"}


class Info(NamedTuple):
    url: str
    size: int
    modified: int
    """In nanoseconds, but whole seconds, since not every kind of answer has more; -1 if it is not known."""
    version: str
    """Changes with the content; empty if there is nothing of the kind."""


class RemoteError(Unreachable):
    """Its message never quotes a library or a server, whose words may hold a key or a signed URL."""

    def __init__(self, message: str, may_pass: bool = False, is_missing: bool = False) -> None:
        super().__init__(message)
        self.may_pass, self.is_missing = may_pass, is_missing


class Service(Protocol):
    retries: int

    def info(self, url: str) -> Info: ...

    def page(self, prefix: str, token: str | None, is_deep: bool) -> tuple[list[Info], str | None]: ...

    def read(self, url: str, start: int, end: int) -> bytes: ...

    def write(self, url: str, content: bytes) -> None: ...

    def remove(self, url: str) -> None: ...

    def explain(self, error: Exception) -> RemoteError: ...


def bucket_and_key(url: str) -> tuple[str, str]:
    return origin(url).partition("://")[2], url.partition("://")[2].partition("/")[2]


def refusal(status: int, code: str = "", advice: str = "") -> RemoteError:
    """`code` is the service's own name for the cause, and `advice` is given if access is denied."""
    phrase = next((each.phrase for each in http.HTTPStatus if each == status), "")
    detail = f"{status} {code if re.fullmatch('[A-Za-z]{4,40}', code) else phrase}".strip()
    may_pass = status in _PASSING_STATUSES or code == "RequestTimeout"
    meaning = _MEANINGS.get(status, "the server keeps failing" if may_pass else "the server refuses")
    meaning = "no such bucket" if code == "NoSuchBucket" else meaning
    advice = f"; {advice}" if advice and status in (401, 403) else ""
    return RemoteError(f"{meaning} ({detail}){advice}", may_pass, status == 404 and code != "NoSuchBucket")


def no_answer(error: BaseException) -> RemoteError:
    kind = type(error).__name__
    if "ssl" in kind.lower() or "certificate" in kind.lower():
        is_final = "certificate" in str(error).lower()
        return RemoteError("the server's certificate is not trusted" if is_final else "TLS failed", not is_final)
    if may_pass := bool(
        re.search("Connect|Time|Incomplete|Payload|Protocol|Response|HTTPClient|Resolution|Proxy", kind)
    ):
        return RemoteError(f"the server cannot be reached, or broke off ({kind})", may_pass)
    return RemoteError(f"the request failed ({kind})")
