"""The report's charts as positions in percent, which the page draws at any width with the browser's own text."""

import math
from typing import NamedTuple

import numpy as np

# The colour-blind can tell the first six apart.
_OKABE_ITO = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"
COLOURS = (*_OKABE_ITO, "#332288", "#999933", "#222222", "#882255", "#e3d21e", "#7fd1b9")
SHADES = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#e5c700")
_MARGIN = 0.03
_MAX_TICKS = 6

Titles = tuple[str, str]
"""Of the axis across, and of the one that goes up."""


class Legend(NamedTuple):
    """The names of a chart's colours."""

    names: list[str]
    colours: tuple[str, ...]


class Dot(NamedTuple):
    """One point of a scatter plot."""

    x: float
    y: float
    name: str
    colour: int
    """A place in the legend, or -1."""


class Axis(NamedTuple):
    """A chart's axis, which places values and ticks along its length."""

    title: str
    low: float
    high: float

    @classmethod
    def around(cls, title: str, values: np.ndarray) -> "Axis":
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        margin = _MARGIN * high - _MARGIN * low if high - low > max(1e-9 * abs(low), 1e-300) else abs(low) / 10 + 1
        return cls(title, low - margin, high + margin)

    def percent(self, values: np.ndarray) -> list[float]:
        return np.round((np.asarray(values, float) - self.low) / (self.high - self.low) * 100, 2).tolist()

    @property
    def ticks(self) -> list[tuple[float, str]]:
        if not math.isfinite(least := (self.high - self.low) / _MAX_TICKS):
            return []
        unit = 10.0 ** math.floor(math.log10(least))
        step = next(unit * each for each in (1, 2, 5, 10, 20) if unit * each >= least)
        values = step * np.arange(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return list(zip(self.percent(values), (f"{value:.6g}" for value in values)))


class Scatter(NamedTuple):
    """A scatter plot, ready for the page's template."""

    dots: list[Dot]
    across: Axis
    up: Axis
    correlation: float | None

    @property
    def diagonal(self) -> list[float]:
        """Where x equals y: the ends' x in percent from the left, and their y from the top."""
        low = max(self.across.low, self.up.low)
        ends = np.array([low, max(min(self.across.high, self.up.high), low)])
        return [*self.across.percent(ends), *(100 - each for each in self.up.percent(ends))]


class Boxes(NamedTuple):
    """A box plot with a row for each label, ready for the page's template."""

    axis: Axis
    rows: list[tuple[str, list[float]]]
    """Each label with its 5th percentile, its quartiles and its 95th percentile."""


def scatter(xs: np.ndarray, ys: np.ndarray, names: list[str], colours: np.ndarray, titles: Titles) -> Scatter:
    """A scatter plot of these points. Those with a NaN are left out."""
    order = np.random.default_rng(0).permutation(len(xs))  # So that no label lies on top of all others.
    order = order[np.isfinite(xs[order]) & np.isfinite(ys[order])]
    order = order[np.argsort(colours[order] >= 0, kind="stable")]
    xs = xs[order]
    ys = ys[order]
    axes = list(map(Axis.around, titles, (xs, ys)))
    positions = axes[0].percent(xs), axes[1].percent(ys)
    dots = [Dot(x, round(100 - y, 2), names[at], int(colours[at])) for x, y, at in zip(*positions, order)]
    has_spread = len(dots) > 2 and all(np.ptp(each) for each in positions)
    return Scatter(dots, axes[0], axes[1], float(np.corrcoef(*positions)[0, 1]) if has_spread else None)


def boxes(samples: dict[str, np.ndarray]) -> Boxes:
    """A box plot of each label's values, from the lowest mean to the highest."""
    names = sorted((name for name in samples if len(samples[name])), key=lambda name: samples[name].mean())
    marks = np.array([np.quantile(samples[name], [0.05, 0.25, 0.5, 0.75, 0.95]) for name in names])
    axis = Axis.around("", marks.ravel())
    return Boxes(axis, list(zip(names, map(axis.percent, marks))))


def number(value: float | None) -> str:
    """A number as text, with three digits and no exponent for ordinary sizes."""
    if value is None:
        return "-"
    return f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"
