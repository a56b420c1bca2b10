"""Users' own feature sets."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..errors import AsvdError, Failed, Undefined
from ..features.base import Clip, Column, FeatureSet, Values
from ..system.debugging import print_traceback
from .operator import from_excerpt
from .result import Result

# The first words of the table's other columns, and the name for all sets.
_RESERVED = (
    *("sample", "duration", "start", "analysed", "community", "file", "unfinished", "segment", "tag", "extracted"),
    *("graph", "list", "all"),
)


def feature_set(name: str, columns: Mapping[str, Callable[[Result], Any]], *, version: int = 1) -> FeatureSet:
    """A feature set of your own, for the `features` of `extract` and `describe`.

    Args:
        name: Lower-case letters and digits. Each column is called `name_key`.
        columns: A function for each key. It gets the excerpt as audio, and returns a number or values whose mean is
            taken. NaN or an `AsvdError` gives a null with a warning. So does any other exception, but then a rerun
            tries again.
        version: Raise it when a function changes, so that a rerun computes the set again.

    Returns:
        The set, to be listed beside the names of ours.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> from asvd_gpu import describe
        >>> level = tb.feature_set("level", {"rms": tb.rms})
        >>> round(describe(tone, 22050, [level])["level_rms"], 3)
        0.707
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

    def compute(clip: Clip) -> Values:
        sound = from_excerpt(clip.excerpt)
        sound.data.flags.writeable = False  # The next function gets the same samples.
        return {key: _value(key, function, sound) for key, function in functions.items()}

    return FeatureSet(name, version, "A set of your own", "", tuple(Column(key, "", key) for key in functions), compute)


def _value(key: str, function: Callable[[Result], Any], sound: Result) -> float | Exception | None:
    try:
        values = np.asarray(function(sound), np.float64)
    except Exception as error:
        print_traceback(error)
        return (Undefined if isinstance(error, AsvdError) else Failed)(f"{key} raised {type(error).__name__}: {error}")
    return values[np.isfinite(values)].mean() if np.isfinite(values).any() else None
