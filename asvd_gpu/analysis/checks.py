"""Checks of arguments from Python, which may be of any type."""

import os
from collections.abc import Iterable
from numbers import Integral
from typing import Any

from ..errors import AsvdError

MAX_SEED = 2**31 - 1


def as_names(what: str, value: Any) -> list[str]:
    """The texts in a value that is None, one text, or several."""
    items = (
        [] if value is None else list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    )
    if wrong := [item for item in items if not isinstance(item, str)]:
        raise AsvdError(f"{what} must be text, or a list of texts, not {type(wrong[0]).__name__}")
    return items


def check_texts(**values: Any) -> None:
    for what, value in values.items():
        if not isinstance(value, str | None):
            raise AsvdError(f"{what} must be text, not {type(value).__name__}")


def check_path(what: str, value: Any) -> None:
    if not isinstance(value, str | os.PathLike):
        raise AsvdError(f"{what} must be a path, not {type(value).__name__}")


def check_whole(what: str, value: Any, lowest: int, highest: int | None = None, *, may_lack: bool = False) -> None:
    if not (may_lack and value is None) and not (
        isinstance(value, Integral) and lowest <= int(value) <= (highest or 2**62)
    ):
        limits = f"from {lowest} to {highest:,}" if highest else f"of {lowest} or more"
        raise AsvdError(f"{what} must be a whole number {limits}, not {value!r}")
