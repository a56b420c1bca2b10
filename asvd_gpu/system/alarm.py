"""Ends this process when a time is up, even if its main thread is stuck in a C library."""

import faulthandler
import functools
import os
import signal
import sys
import threading
import time

from .debugging import is_debugging

_TIMER = getattr(signal, "ITIMER_REAL", None)
_SIGNAL = getattr(signal, "SIGALRM", None)
_set_timer = getattr(signal, "setitimer", None) if _SIGNAL and _TIMER is not None else None
_STEP_SECONDS = 0.1
_alarm: list[float] = []
_seconds = 0.0

EXIT_STATUS = -_SIGNAL if _set_timer and _SIGNAL else 142
"""What the parent then sees."""


def set_alarm(seconds: float) -> None:
    """Ends the process after so many seconds, in place of any earlier alarm; 0 sets none.

    Only the main thread may call it.
    """
    global _alarm, _seconds
    _seconds = seconds
    _prepare()
    if _set_timer:
        _set_timer(_TIMER, seconds)
    else:
        _alarm = [seconds] if seconds else []


def renew_alarm() -> None:
    """Gives the alarm that is set, if any, its whole time again. Does nothing in any thread but the main one."""
    if _seconds and threading.current_thread() is threading.main_thread():
        set_alarm(_seconds)


@functools.cache
def _prepare() -> None:
    if _set_timer and _SIGNAL:
        signal.signal(_SIGNAL, signal.SIG_DFL)  # It may have been inherited as ignored.
        if is_debugging() and sys.platform != "win32":
            faulthandler.register(_SIGNAL, 2, chain=True)  # Shows where the process hung.
    else:
        threading.Thread(target=_count_down, daemon=True).start()


def _count_down() -> None:
    """The alarm where there is no timer signal.

    It counts in steps, so that the time that a laptop sleeps counts as only one.
    """
    while True:
        alarm = _alarm
        time.sleep(_STEP_SECONDS)
        if alarm and alarm is _alarm:
            alarm[0] -= _STEP_SECONDS
            if alarm[0] <= 0:
                os._exit(EXIT_STATUS)
