"""Distributions and correlations behind the tests of `compare`."""

import functools
from typing import Any

import numpy as np
from scipy import special, stats

from ..json_values import plain

_NULL_SIZE = 100
_FREEDOM_STEPS = 64
_BLOCK = 4096
_Q = np.geomspace(1e-3, 1e3, 2000)


def studentized_range_sf(q: np.ndarray, groups: int, freedom: float) -> np.ndarray:
    """The survival function of the studentized range, by quadrature for all pairs at once.

    SciPy takes some 15 ms for each value.
    """
    return np.clip(np.interp(q, _Q, _exceeded(groups, freedom), left=1, right=0), 0, 1)


def studentized_range_sf_each(q: np.ndarray, groups: int, freedoms: np.ndarray) -> np.ndarray:
    """The same with degrees of freedom of 1 or more for each value.

    Between tabled ones it is linear in their inverse.
    """
    steps = np.clip(_FREEDOM_STEPS / np.sqrt(freedoms), 0, _FREEDOM_STEPS)
    below = np.minimum(steps.astype(int), _FREEDOM_STEPS - 1)
    share = (steps**2 - below**2) / (2 * below + 1)
    probabilities = np.empty(len(q))
    for step in np.unique(below).tolist():
        own = below == step
        first, second = (
            studentized_range_sf(q[own], groups, (_FREEDOM_STEPS / max(each, 0.01)) ** 2) for each in (step, step + 1)
        )
        probabilities[own] = first + share[own] * (second - first)
    return probabilities


@functools.lru_cache(1024)
def _exceeded(groups: int, freedom: float) -> np.ndarray:
    scales, weights = _scale_quadrature(freedom)
    return np.interp(np.outer(_Q, scales), *_range_tail(groups)) @ weights


@functools.lru_cache(8)
def _range_tail(groups: int) -> tuple[np.ndarray, np.ndarray]:
    """The chance that the range of so many standard normal values exceeds each width."""
    ranges = np.linspace(0, 16, 3201)
    lowest = np.linspace(-8, 8, 321)
    within = (special.ndtr(lowest + ranges[:, None]) - special.ndtr(lowest)) ** (groups - 1)
    return ranges, 1 - groups * within @ stats.norm.pdf(lowest) * (lowest[1] - lowest[0])


def _scale_quadrature(freedom: float) -> tuple[np.ndarray, np.ndarray]:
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


def correlation_matrix(columns: list[str], values: np.ndarray) -> dict[str, Any]:
    """The `Correlations` of a comparison."""
    return {"columns": columns, "matrix": plain(_correlations(values))}


def _correlations(values: np.ndarray) -> np.ndarray:
    """Pearson's correlation between all columns, each pair over the rows where both are defined."""
    blocks = [values[start : start + _BLOCK] for start in range(0, len(values), _BLOCK)]
    means = sum(np.nansum(each, axis=0, dtype=float) for each in blocks) / sum(
        (~np.isnan(each)).sum(axis=0) for each in blocks
    )
    is_constant = np.fmax.reduce(values) == np.fmin.reduce(values)
    counts, sums, squares, products = np.zeros((4, values.shape[1], values.shape[1]))
    for block in blocks:
        defined = (~np.isnan(block)).astype(float)
        centred = np.nan_to_num(block - means)
        centred[:, is_constant] = 0
        counts += defined.T @ defined
        sums += centred.T @ defined
        squares += (centred**2).T @ defined
        products += centred.T @ centred
    variances = squares - sums**2 / counts
    return np.clip((products - sums * sums.T / counts) / np.sqrt(variances * variances.T), -1, 1)


def correlation_with(values: np.ndarray, target: np.ndarray) -> dict[str, Any]:
    """Pearson's and Spearman's correlation, each with its p; None for fewer than three values, or if either side is
    constant.
    """
    if len(values) < 3 or not (np.ptp(values) and np.ptp(target)):
        return {"n": len(values), "pearson": None, "spearman": None}
    tests = {"pearson": stats.pearsonr(values, target), "spearman": stats.spearmanr(values, target)}
    return {"n": len(values)} | plain({name: {"r": test.statistic, "p": test.pvalue} for name, test in tests.items()})
