"""Detrended fluctuation analysis as Streich and Herrera (2005) define it."""

import numpy as np

from ..system.jit import kernel

SCALES = (31 * 1.1 ** np.arange(36)).astype(np.int64)


def fluctuations(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The scales that fit the series, and F at each: the RMS residual of the running sum from its line,
    over windows that slide by one value."""
    values = np.ascontiguousarray(series, np.float64)
    scales = SCALES[: np.searchsorted(SCALES, len(values), "right")]
    return scales, np.array([_fluctuation(values, scale) for scale in scales])


def slopes(scales: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The exponent between neighbouring scales, with the correction for small ones."""
    return np.diff(np.log(sizes)) / np.diff(np.log(scales + 3))


@kernel
def _fluctuation(values: np.ndarray, scale: int) -> float:
    """The RMS residual at one scale, in linear time through sliding sums.

    They start afresh every `scale` windows, from a running sum that starts there too. That differs from the global one
    by a line, and stays small however long the series.
    """
    windows = len(values) - scale + 1
    middle, spread = (scale - 1) / 2, scale * (scale * scale - 1) / 12
    profile = np.empty(2 * scale)
    residual = 0.0
    for first in range(0, windows, scale):
        part = values[first : first + 2 * scale]
        mean = 0.0
        for value in part:
            mean += value - part[0]
        mean = part[0] + mean / len(part)
        level = total = moment = squares = 0.0
        for position in range(len(part)):
            level += part[position] - mean
            profile[position] = level
        for position in range(scale):
            total += profile[position]
            moment += (position - middle) * profile[position]
            squares += profile[position] ** 2
        for start in range(min(scale, windows - first)):
            if start:
                leaving, entering = profile[start - 1], profile[start + scale - 1]
                moment += (middle + 1) * leaving + middle * entering - total
                total += entering - leaving
                squares += entering * entering - leaving * leaving
            residual += squares - total * total * (1 / scale) - moment * moment * (1 / spread)
    return np.sqrt(max(residual, 0.0) / (scale * windows))
