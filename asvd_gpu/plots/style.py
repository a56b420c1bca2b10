"""What all figures share."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

INK = "#1f4e79"
ACCENT = "#d1495b"
FAINT = "#9aa5b1"
_MAX_POINTS = 4000


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """A context with our style, in which users' labels are drawn as they are and never as TeX."""
    settings = {
        "text.parse_math": False,
        "text.usetex": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "font.size": 9,
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure(width: float, height: float) -> Figure:
    """A figure that is made without pyplot, so that no window opens and nothing lingers."""
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def without_controls(text: str) -> str:
    """The text with a replacement mark for each character that XML, and so SVG, cannot hold."""
    return re.sub("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "\ufffd", text)


def titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def log_axes(ax: Any, both: bool) -> None:
    """Makes the axes logarithmic, with plain numbers on the ticks."""
    for side, set_scale in ((ax.xaxis, ax.set_xscale), (ax.yaxis, ax.set_yscale))[: 1 + both]:
        set_scale("log")
        low, high = side.get_view_interval()
        side.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        side.set_major_formatter("{x:g}")
        side.set_minor_formatter(ticker.NullFormatter())


def thinned(positions: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A long curve as each stretch's extremes, which looks the same."""
    if len(values) <= 2 * _MAX_POINTS:
        return positions, values
    starts = np.linspace(0, len(values), _MAX_POINTS, endpoint=False).astype(int)
    extremes = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    return np.repeat(positions[starts], 2), extremes.ravel()
