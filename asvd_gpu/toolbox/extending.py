"""Users' own feature sets."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from ..audio.excerpt import Excerpt
from ..errors import AsvdError, Failed, Undefined, require_choice
from ..features.base import ABSENT, Clip, Column, FeatureSet, Values, Window
from ..plots.data import Kind
from ..system.debugging import print_traceback
from .operator import from_excerpt, signal
from .result import Axis, Result

_SAME_EVENT_SECONDS = 0.03  # Two windows cut their frames differently, and so time one event a little differently.
# The first words of the table's other columns, and the name for all sets.
_RESERVED = (
    *("sample", "duration", "start", "analysed", "community", "file", "unfinished", "segment", "tag", "extracted"),
    *("graph", "list", "all"),
)


def feature_set(
    name: str,
    columns: Mapping[str, Callable[[Result], Any]],
    *,
    version: int = 1,
    kinds: Mapping[str, str] | None = None,
    mono: bool = True,
) -> FeatureSet:
    """A feature set of your own, for the `features` of `extract` and `describe`, or as `module:NAME` in a command.

    Args:
        name: Lower-case letters and digits. Each column is called `name_key`.
        columns: A function for each key. It gets the excerpt as audio, and returns what its kind asks for. None, NaN
            or an `AsvdError` gives a null with a warning. So does any other exception, but then a rerun tries again.
        version: Raise it when a function changes, so that a rerun computes the set again.
        kinds: The kind of each column that is not a "number", which is a number or values whose mean is taken. "text"
            is a string. "list" is any numbers, kept as one flat list, and "times" is rising seconds in the file. A
            pooled row gets the commonest text, the lists' mean item by item, and the times of all windows.
        mono: If False, the functions get all channels, in the shape (channels, samples), instead of their mean.

    Returns:
        The set, to be listed beside the names of ours. Only its numbers are inputs to statistics and classifiers.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> from asvd_gpu import describe
        >>> level = tb.feature_set("level", {"rms": tb.rms}, kinds={"rms": "list"}, mono=False)
        >>> np.round(describe([tone, tone / 2], 22050, [level])["level_rms"], 3).tolist()
        [0.707, 0.354]
    """
    if name in _RESERVED:
        raise AsvdError(f"a feature set needs a name of its own; the table has other uses for {name!r}")
    if not re.fullmatch(r"[a-z][a-z0-9]*", name) or not columns:
        raise AsvdError(
            f"a feature set needs columns and a name of its own in lower-case letters and digits, not {name!r}"
        )
    if name == "error" and "code" in columns:
        raise AsvdError("the table has a column error_code of its own; give the set or its column another name")
    functions = dict(columns)
    for key, kind in (kinds or {}).items():
        require_choice("column", key, functions)
        require_choice("kind of column", kind, _KINDS)
    kind_names = {key: (kinds or {}).get(key, "number") for key in functions}
    if name == "fingerprint" and "number" not in kind_names.values():  # A stored table could not tell it from ours.
        raise AsvdError("a set without numbers cannot be called fingerprint, as ours is; give it another name")
    converters = {key: _KINDS[kind].convert for key, kind in kind_names.items()}
    time_keys = [key for key, kind in kind_names.items() if kind == "times"]

    def compute(clip: Clip) -> Values:
        sound = from_excerpt(clip.excerpt) if mono else _all_channels(clip.excerpt)
        if not mono and not np.ptp(sound.data, axis=1).any():
            return dict.fromkeys(functions, ABSENT)  # The row already says that the clip is silent.
        sound.data.flags.writeable = False  # The next function gets the same samples.
        return {key: _value(key, function, converters[key], sound) for key, function in functions.items()}

    def pool(windows: list[Window]) -> Values:
        return {key: _joined_times(window.values[key] for window in windows) for key in time_keys}

    described = (Column(key, "", key, _KINDS[kind].stored_as, kind == "number") for key, kind in kind_names.items())
    return FeatureSet(
        name, version, "A set of your own", "", tuple(described), compute, reads_channels=not mono, pool=pool
    )


def _all_channels(excerpt: Excerpt) -> Result:
    samples = excerpt.channels()
    axis = Axis("channel", "", np.arange(len(samples)))
    return signal(Kind.AUDIO, samples, excerpt.rate, excerpt.start / excerpt.rate, (axis,))


def _value(key: str, function: Callable[[Result], Any], convert: Callable[[Any], Any], sound: Result) -> Any:
    """A function's result as its column holds it, or the exception that says why there is none."""
    try:
        returned = function(sound)
        return None if returned is None else convert(returned)
    except Exception as error:
        print_traceback(error)
        return (Undefined if isinstance(error, AsvdError) else Failed)(f"{key} raised {type(error).__name__}: {error}")


def _as_list(returned: Any) -> np.ndarray:
    try:
        return np.array(returned, np.float64).ravel()
    except ValueError as error:
        raise TypeError(f'{error}; a column of text needs the kind "text"') from None


def _as_number(returned: Any) -> float | None:
    values = _as_list(returned)
    return values[np.isfinite(values)].mean() if np.isfinite(values).any() else None


def _as_times(returned: Any) -> np.ndarray:
    times = _as_list(returned)
    return np.sort(times[np.isfinite(times)])


def _as_text(returned: Any) -> str:
    text = returned.data.item() if isinstance(returned, Result) else returned
    if not isinstance(text, str):
        raise TypeError(f"a column of text needs a string, not {type(text).__name__}")
    return text.encode(errors="backslashreplace").decode()  # Arrow refuses half of a surrogate pair.


def _joined_times(parts: Iterable[list[float] | None]) -> list[float] | None:
    """The times of consecutive windows. Where those overlap, a window adds only what comes after the one before."""
    defined = [times for times in parts if times is not None]
    joined: list[float] = []
    for times in defined:
        last = joined[-1] if joined else -math.inf
        joined += [time for time in times if time > last + _SAME_EVENT_SECONDS]
    return joined if defined else None


class _ColumnKind(NamedTuple):
    """How a user's column is stored, and how a function's result becomes its value."""

    stored_as: Literal["float", "text", "floats"]
    convert: Callable[[Any], Any]


_KINDS = {
    "number": _ColumnKind("float", _as_number),
    "text": _ColumnKind("text", _as_text),
    "list": _ColumnKind("floats", _as_list),
    "times": _ColumnKind("floats", _as_times),
}
