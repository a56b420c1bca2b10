"""A row's own excerpt, from two columns of a list. As text, like `20-30.5`, it is part of the row's identity."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence

from ...errors import AsvdError, AudioError, ErrorCode

_TIME = re.compile(r"(?:(?:(\d+):)?(\d+):)?(\d+(?:[.,]\d*)?(?:e[-+]?0*\d)?|[.,]\d+)\s*s?", re.ASCII | re.IGNORECASE)
_SEGMENT = re.compile(r"([\d.]+)-([\d.]*)")
_UNIT = r"[\s_-]*(time|s|secs?|seconds|\(s\))?"
_START, _END, _OFFSET, _LENGTH = (
    re.compile(rf"(.*[\s_-])?({words}){_UNIT}")
    for words in ("start|begin|onset", "end|stop|offset", "offset", "duration|dur|length|len")
)


def segment_columns(given: str | Sequence[str] | None) -> tuple[str, str] | None:
    if given is None:
        return None
    names = [str(name).strip().lower() for name in (given.split(",") if isinstance(given, str) else given)]
    if len(names) != 2 or not all(names) or names[0] == names[1]:
        raise AsvdError(f"segments takes the names of two columns, such as start,end, not {given!r}")
    return names[0], names[1]


def check_columns(names: Collection[str], columns: tuple[str, str], where: str) -> None:
    if lacking := [name for name in columns if name not in names]:
        has = f"it has {', '.join(list(names)[:30])}" if names else "it must be a list with a header"
        raise AsvdError(f"{where} has no column {lacking[0]!r} for --segments; {has}")


def likely_columns(names: Iterable[str]) -> tuple[str, str] | None:
    """The columns that look like a start and an end, or like a start and a length."""
    start, end, offset, length = (
        next(filter(each.fullmatch, names), None) for each in (_START, _END, _OFFSET, _LENGTH)
    )
    if start and end:
        return start, end
    return (first, length) if (first := start or offset) and length else None


def segment_of(cells: Mapping[str, str | None], columns: tuple[str, str]) -> str:
    """A row's segment, from its two cells.

    It is empty if both are; times that make no sense are kept as text, for the error row.

    The second column is a length if it is named like one, and otherwise the end.
    """
    start, end = (cells.get(name) or "" for name in columns)
    first = _seconds(start or "0")
    last = _seconds(end) if end else math.inf
    is_length = bool(_LENGTH.fullmatch(columns[1]))
    if not first < (last := last + first * is_length):
        return f"from {start[:40]!r} {'for' if is_length else 'to'} {end[:40]!r}"
    return segment_between(first, last if end else None) if start or end else ""


def segment_between(start: float, end: float | None) -> str:
    """The segment between two times in seconds; None is the file's end."""
    if end is not None and end <= start:
        return f"from {_text(start)} s to {_text(end)} s"
    return f"{_text(start)}-{'' if end is None else _text(end)}"


def span_of(segment: str) -> tuple[float, float | None]:
    """A segment's start and end in seconds; None is the file's end."""
    if not (times := _SEGMENT.fullmatch(segment)):
        raise AudioError(
            f"the segment {segment} is no stretch of time; write seconds or m:ss, the start first",
            ErrorCode.BAD_EXCERPT,
        )
    return float(times[1]), float(times[2]) if times[2] else None


def _seconds(text: str) -> float:
    if not (parts := _TIME.fullmatch(unicodedata.normalize("NFKC", text))) or len(text) > 30:
        return math.nan
    return round(3600 * int(parts[1] or 0) + 60 * int(parts[2] or 0) + float(parts[3].replace(",", ".")), 6)


def _text(seconds: float) -> str:
    return f"{seconds:.6f}".rstrip("0").rstrip(".")
