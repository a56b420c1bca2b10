"""Warnings for Python callers. The command line prints the same messages from the log."""

import logging
import sys
import warnings
from types import FrameType

from .redaction import without_queries

log = logging.getLogger(__name__)

_INTERNAL_PACKAGES = ("asvd_gpu", "contextlib")


class AsvdWarning(UserWarning):
    """The result may not be what you expect. This is the base class of all our warnings."""


class DroppedRowsWarning(AsvdWarning):
    """Rows, files, columns or labels were left out."""


class GuessWarning(AsvdWarning):
    """The input could be read in several ways, and one was chosen."""


class IgnoredOptionWarning(AsvdWarning):
    """An option had no effect."""


def warn(message: str, category: type[AsvdWarning] = AsvdWarning) -> None:
    """Logs the message, and issues it as a warning that points at the caller's own line."""
    message = without_queries(message)
    log.info(message)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _INTERNAL_PACKAGES:
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
