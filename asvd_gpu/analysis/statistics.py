"""The tests behind `compare`."""

import functools

import numpy as np
from scipy import special, stats

_NULL_SIZE = 100


def studentized_range_sf(q: np.ndarray, groups: int, freedom: int) -> np.ndarray:
    """By quadrature, for all pairs at once; SciPy takes some 15 ms for each value."""
    ranges, tail = _range_tail(groups)
    scales, weights = _scale_quadrature(freedom)
    grid = np.geomspace(1e-3, 1e3, 2000)
    exceeded = np.interp(np.outer(grid, scales), ranges, tail) @ weights
    return np.clip(np.interp(q, grid, exceeded, left=1, right=0), 0, 1)


@functools.lru_cache(8)
def _range_tail(groups: int) -> tuple[np.ndarray, np.ndarray]:
    """The chance that the range of so many standard normal values exceeds each width."""
    ranges, lowest = np.linspace(0, 16, 3201), np.linspace(-8, 8, 321)
    within = (special.ndtr(lowest + ranges[:, None]) - special.ndtr(lowest)) ** (groups - 1)
    return ranges, 1 - groups * within @ stats.norm.pdf(lowest) * (lowest[1] - lowest[0])


@functools.lru_cache(32)
def _scale_quadrature(freedom: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights for the distribution of a sample deviation over the true one."""
    scale = stats.chi(freedom, scale=freedom**-0.5)
    points = np.geomspace(scale.ppf(1e-9), scale.isf(1e-9), 200)
    weights = scale.pdf(points) * points
    return points, weights / weights.sum()


def lilliefors(values: np.ndarray) -> tuple[float, float]:
    """The Kolmogorov-Smirnov distance from the fitted normal, and its p from 10,000 seeded simulations."""
    distance = float(_normal_distance(values))
    size = min(len(values), _NULL_SIZE)
    null = _null_distances(size)
    scaled = distance * (len(values) / size) ** 0.49  # Dallal and Wilkinson (1986), for larger samples.
    return distance, (1 + len(null) - np.searchsorted(null, scaled).item()) / (1 + len(null))


def _normal_distance(samples: np.ndarray) -> np.ndarray:
    ordered = np.sort(samples, axis=-1)
    fitted = special.ndtr(
        (ordered - ordered.mean(axis=-1, keepdims=True)) / ordered.std(axis=-1, ddof=1, keepdims=True)
    )
    steps = np.arange(ordered.shape[-1] + 1) / ordered.shape[-1]
    return np.maximum(steps[1:] - fitted, fitted - steps[:-1]).max(axis=-1)


@functools.lru_cache(_NULL_SIZE)
def _null_distances(size: int) -> np.ndarray:
    return np.sort(_normal_distance(np.random.default_rng(0).normal(size=(10_000, size))))


def correlations(values: np.ndarray) -> np.ndarray:
    """Pearson's between all columns, each pair over the rows where both are defined."""
    defined = (~np.isnan(values)).astype(float)
    centred = np.nan_to_num(values - np.nansum(values, axis=0) / defined.sum(axis=0))
    centred[:, np.fmax.reduce(values) == np.fmin.reduce(values)] = 0
    counts, sums = defined.T @ defined, centred.T @ defined
    variances = (centred**2).T @ defined - sums**2 / counts
    return np.clip((centred.T @ centred - sums * sums.T / counts) / np.sqrt(variances * variances.T), -1, 1)
