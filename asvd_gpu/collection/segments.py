"""A row's own excerpt, from two columns of a list. As text, like `20-30.5`, it is part of the row's identity."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence

from ..errors import AsvdError, AudioError

_TIME = re.compile(r"(?:(?:(\d+):)?(\d+):)?(\d+(?:[.,]\d*)?(?:e[-+]?0*\d)?|[.,]\d+)\s*s?", re.ASCII | re.IGNORECASE)
_SEGMENT = re.compile(r"([\d.]+)-([\d.]*)")
_UNIT = r"[\s_-]*(time|s|secs?|seconds|\(s\))?"
_START, _END = (re.compile(rf"(.*[\s_-])?({words}){_UNIT}") for words in ("start|begin|onset", "end|stop|offset"))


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
    start, end = (next(filter(pattern.fullmatch, names), None) for pattern in (_START, _END))
    return (start, end) if start and end else None


def segment_of(cells: Mapping[str, str | None], columns: tuple[str, str]) -> str:
    """Empty for a row with neither time. One that is no stretch of time keeps its cells, for its error row."""
    start, end = (cells.get(name) or "" for name in columns)
    first, last = _seconds(start or "0"), _seconds(end) if end else math.inf
    if not first < last:
        return f"from {start[:40]!r} to {end[:40]!r}"
    return f"{_text(first)}-{_text(last) if end else ''}" if start or end else ""


def span_of(segment: str) -> tuple[float, float | None]:
    """Start and end in seconds; None is the file's end."""
    if not (times := _SEGMENT.fullmatch(segment)):
        raise AudioError(f"the segment {segment} is no stretch of time; write seconds or m:ss, the start first")
    return float(times[1]), float(times[2]) if times[2] else None


def _seconds(text: str) -> float:
    if not (parts := _TIME.fullmatch(unicodedata.normalize("NFKC", text))) or len(text) > 30:
        return math.nan
    return round(3600 * int(parts[1] or 0) + 60 * int(parts[2] or 0) + float(parts[3].replace(",", ".")), 6)


def _text(seconds: float) -> str:
    return f"{seconds:.6f}".rstrip("0").rstrip(".")
