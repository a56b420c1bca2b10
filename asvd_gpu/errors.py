"""The errors whose messages are written for users."""

import difflib
from collections.abc import Collection
from enum import StrEnum

from .redaction import without_queries


class AsvdError(ValueError):
    """Bad input or wrong usage. The message names the cause."""

    def __init__(self, message: str = "") -> None:
        super().__init__(without_queries(str(message)))  # It may quote a list's signed URL.


class ErrorCode(StrEnum):
    """Why a row has failed, as its column `error_code` says it. Programs rely on these values."""

    NOT_FOUND = "not_found"
    UNREACHABLE = "unreachable"
    EMPTY = "empty"
    NOT_AUDIO = "not_audio"
    UNSUPPORTED = "unsupported"
    DAMAGED = "damaged"
    BAD_EXCERPT = "bad_excerpt"
    TOO_LARGE = "too_large"
    TIMED_OUT = "timed_out"
    CRASHED = "crashed"
    OUT_OF_MEMORY = "out_of_memory"
    SET_FAILED = "set_failed"
    UNEXPECTED = "unexpected"


class AudioError(AsvdError):
    """One file cannot be analysed; the rest of a run goes on."""

    def __init__(self, message: str, code: ErrorCode = ErrorCode.DAMAGED) -> None:
        super().__init__(message)
        self.code = code


class Unreachable(AudioError):
    """A file cannot be opened, which says nothing about what it holds."""

    def __init__(self, message: str, code: ErrorCode = ErrorCode.UNREACHABLE) -> None:
        super().__init__(message, code)


class Undefined(AsvdError):
    """A feature set has no values for this clip; the message becomes the row's warning."""


class Failed(Exception):
    """Stands in place of one value that could not be computed this time. A rerun tries again."""


def require_choice(what: str, value: str, choices: Collection[str]) -> None:
    """Raises AsvdError, with the closest choice, unless the value is one of the choices."""
    if value in choices:
        return
    close = difflib.get_close_matches(str(value), choices, n=1)
    hint = f"did you mean {close[0]!r}?" if close else ""
    if len(choices) <= 20:
        hint = f"{hint} Choose from: {', '.join(choices)}" if hint else f"choose from: {', '.join(choices)}"
    raise AsvdError(f"unknown {what} {value!r}" + (f"; {hint}" if hint else ""))


def cause(error: BaseException) -> str:
    """An exception in plain words, without errno or path."""
    if isinstance(error, MemoryError):
        return "out of memory"
    words = getattr(error, "strerror", None)
    return words[0].lower() + words[1:] if words else str(error) or type(error).__name__


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 file" or "1,200 files"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
