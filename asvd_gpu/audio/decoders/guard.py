"""Keeps decoders quiet and, in worker processes, ends one that hangs."""

import os
import threading

from ...storage.source import ByteSource
from ...system.alarm import set_alarm
from ...system.debugging import is_debugging

_timeout = 0.0


def set_timeout(seconds: float) -> None:
    """Set how long a decoder may make no progress before this process is ended."""
    global _timeout
    _timeout = seconds


def report_progress() -> None:
    _set_alarm(_timeout)


def _set_alarm(seconds: float) -> None:
    """Sets the process's one alarm. Threads that only fetch ahead leave it alone."""
    if _timeout and threading.current_thread() is threading.main_thread():
        set_alarm(seconds)


class _Decoding:
    """A context in which the timeout runs. It wraps all that may hang: calls into a decoder, and reads."""

    def __enter__(self) -> None:
        report_progress()

    def __exit__(self, *error: object) -> None:
        _set_alarm(0)


class _Untimed:
    """A context within `decoding` in which the timeout rests. It is for our kernels, which may first be compiled."""

    def __enter__(self) -> None:
        _set_alarm(0)

    def __exit__(self, *error: object) -> None:
        report_progress()


class _Silence:
    """A context in which stderr is discarded, since mpg123 writes to it directly."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._stderr = -1

    def __enter__(self) -> None:
        with self._lock:
            if not self._depth:
                self._stderr = os.dup(2)
                if not is_debugging():
                    nowhere = os.open(os.devnull, os.O_WRONLY)
                    os.dup2(nowhere, 2)
                    os.close(nowhere)
            self._depth += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._depth -= 1
            if not self._depth:
                os.dup2(self._stderr, 2)
                os.close(self._stderr)


decoding = _Decoding()
untimed = _Untimed()
silence = _Silence()


class TimedSource:
    """A source whose reads run under the timeout. It is for kernels, which must not be compiled under that."""

    def __init__(self, source: ByteSource) -> None:
        self._source = source
        self.size = source.size

    def read(self, offset: int, count: int) -> bytes:
        with decoding:
            return self._source.read(offset, count)
