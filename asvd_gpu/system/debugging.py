"""The debug mode, in which every process shows its tracebacks. Child processes inherit it with the environment."""

import faulthandler
import os
import sys
import traceback

_VARIABLE = "ASVD_DEBUG"
DEBUG_ENVIRONMENT = {_VARIABLE: "1"}


def is_debugging() -> bool:
    """Whether `--debug` was given, or ASVD_DEBUG is set."""
    return os.environ.get(_VARIABLE, "").lower() not in ("", "0", "false", "no")


def start_debugging() -> None:
    """Turns the debug mode on. A crash in native code then prints the Python stack."""
    os.environ.update(DEBUG_ENVIRONMENT)
    if sys.__stderr__:
        faulthandler.enable(sys.__stderr__)


def print_traceback(error: BaseException) -> None:
    """In the debug mode, prints the traceback to stderr, with the causes that our own message hides."""
    if not is_debugging():
        return
    cause: BaseException | None = error
    while cause:
        cause.__suppress_context__ = False
        cause = cause.__context__
    print(f"In process {os.getpid()}:\n{''.join(traceback.format_exception(error))}", file=sys.stderr, flush=True)
