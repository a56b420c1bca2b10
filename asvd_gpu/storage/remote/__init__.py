"""Objects in buckets and files on the web. A request raises `RemoteError`, after trying again where that may help."""

import functools
import os
import random
import threading
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from ...system.addresses import is_on_web, origin
from . import rate_limits
from .network import CERTIFICATE_VARIABLES, PROXY_VARIABLES
from .service import ObjectInfo, RemoteError, Service

__all__ = ["ObjectInfo", "RemoteError", "info", "listing", "read", "remove", "write"]

_PAUSES = (0.2, 0.4, 0.8, 1.6, 3.2, 6.4)
_ENVIRONMENT = (
    *(f"AWS_{name}" for name in ("ENDPOINT_URL", "ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "SESSION_TOKEN", "PROFILE")),
    "AWS_CA_BUNDLE",
    "STORAGE_EMULATOR_HOST",
    *CERTIFICATE_VARIABLES,
    *PROXY_VARIABLES,
)
_connecting = threading.Lock()

Result = TypeVar("Result")


def info(url: str) -> ObjectInfo:
    return _ask(url, lambda service: service.info(url))


def listing(prefix: str, *, is_deep: bool = True) -> Iterator[ObjectInfo]:
    """The objects whose URLs start with `prefix`, page by page. If not deep, a folder stands for all that is in it."""
    token = None
    while True:
        page, token = _ask(prefix, lambda service: service.page(prefix, token, is_deep))  # noqa: B023
        yield from page
        if not token:
            return


def read(url: str, start: int, end: int, validator: str = "") -> bytes:
    """The bytes from `start` up to `end`. With a `validator`, it fails if the file has since changed."""

    def exactly(service: Service) -> bytes:
        if len(data := service.read(url, start, end, validator)) != end - start:
            raise RemoteError("the file has changed while it was read, or the answer was cut short", may_pass=True)
        return data

    return _ask(url, exactly) if end > start else b""


def write(url: str, content: bytes) -> None:
    """Stores an object. Readers see the old one or the new one, never a part."""
    _ask(url, lambda service: service.write(url, content))


def remove(url: str) -> None:
    try:
        _ask(url, lambda service: service.remove(url))
    except RemoteError as error:
        if not error.is_missing:
            raise


def _ask(url: str, request: Callable[[Service], Result]) -> Result:
    """Sends a request to the URL's service, and tries it again after errors that may pass."""
    server = origin(url)
    if not (is_on_web(url) or url.lower().startswith(server.lower())):
        raise RemoteError("a bucket's URL cannot hold credentials; set them as the cloud's own tools expect them")
    with _connecting:
        service = _service(server.partition(":")[0], tuple(map(os.environ.get, _ENVIRONMENT)))
    pauses = iter(_PAUSES[: service.retries])
    while True:
        rate_limits.wait_for_turn(server)
        try:
            result = request(service)
        except Exception as error:
            fault = error if isinstance(error, RemoteError) else service.explain(error)
        else:
            rate_limits.note_success(server)
            return result
        if fault.is_rate_limit:
            rate_limits.note_refusal(server, fault)
        elif fault.may_pass and (pause := next(pauses, None)) is not None:
            time.sleep(pause * random.uniform(0.5, 1))
        else:
            raise fault


@functools.lru_cache(8)
def _service(scheme: str, environment: tuple[str | None, ...]) -> Service:
    """The client for a URL scheme. A notebook that sets its credentials after a refusal gets a new one."""
    try:
        if scheme == "s3":
            from .s3 import S3

            return S3()
        if scheme in ("gs", "gcs"):
            from .gcs import Gcs

            return Gcs()
        if scheme in ("http", "https"):
            from .web import Web

            return Web()
    except ImportError:
        raise RemoteError(
            f'{scheme}:// needs more packages: from the project\'s folder, pip install ".[cloud]"'
        ) from None
    raise RemoteError(f"{scheme}:// is not supported; s3://, gs:// and https:// are")
