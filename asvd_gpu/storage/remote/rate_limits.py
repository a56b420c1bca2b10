"""Waits for a server that says it gets too many requests. All threads of a process wait together."""

import logging
import math
import threading
import time
from dataclasses import dataclass

from .service import RemoteError

log = logging.getLogger(__name__)

MAX_WAIT_SECONDS = 360
"""In all, until a request succeeds. Hugging Face counts requests in windows of five minutes."""
_MAX_UNTOLD_WAIT_SECONDS = 60  # If the server does not say for how long.
_MAX_GUESS_SECONDS = 16
_MIN_SECONDS = 0.2
_WORTH_SAYING_SECONDS = 2
_GRACE_SECONDS = 2


@dataclass
class _Limit:
    """Since when a server has refused requests, and until when they are held back."""

    since: float
    until: float = 0.0
    was_said: bool = False


_limits: dict[str, _Limit] = {}
_lock = threading.Lock()


def wait_for_turn(server: str) -> None:
    while (limit := _limits.get(server)) and (seconds := limit.until - time.monotonic()) > 0:
        time.sleep(seconds)


def is_waiting() -> bool:
    """Whether requests are being held back, or have only just been let go. A read that takes long has not hung then."""
    return any(time.monotonic() < limit.until + _GRACE_SECONDS for limit in list(_limits.values()))


def note_success(server: str) -> None:
    """Ends the limit, unless the request was already on its way when that began."""
    if (limit := _limits.get(server)) and limit.until <= time.monotonic():
        _limits.pop(server, None)


def note_refusal(server: str, refusal: RemoteError) -> None:
    """Holds the server's requests back. Raises RemoteError if they have waited long enough."""
    with _lock:
        now = time.monotonic()
        limit = _limits.setdefault(server, _Limit(now))
        if now > limit.until + MAX_WAIT_SECONDS:  # This is another occasion.
            limit.since = now
            limit.was_said = False
        waited = now - limit.since
        is_told = refusal.wait_seconds is not None
        seconds = max(refusal.wait_seconds or 0 if is_told else min(waited, _MAX_GUESS_SECONDS), _MIN_SECONDS)
        if waited + seconds > (MAX_WAIT_SECONDS if is_told else _MAX_UNTOLD_WAIT_SECONDS):
            limit.until = max(limit.until, now)
            advice = f"in {math.ceil(seconds / 60)} min" if is_told else "later"
            raise RemoteError(f"{refusal}; run the same command again {advice}")
        limit.until = max(limit.until, now + seconds)
        if waited + seconds >= _WORTH_SAYING_SECONDS and not limit.was_said:
            limit.was_said = True
            log.info(f"{server} limits the rate of requests; waiting{f' for {seconds:.0f} s' if is_told else ''}.")
