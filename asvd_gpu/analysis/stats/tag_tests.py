"""Whether one descriptor differs for a tag from the whole collection (Streich and Herrera 2005)."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from ..json_values import plain
from .distributions import lilliefors

_NORMALITY_LEVEL = 0.05
_TAG_LEVEL = 0.01
_MIN_TRACKS = 5


class _Whole(NamedTuple):
    """One descriptor's distribution over the whole collection."""

    size: int
    mean: float
    variance: float
    borders: np.ndarray
    deciles: np.ndarray


def by_tag(values: np.ndarray, flags: np.ndarray, tags: list[str]) -> dict[str, Any] | None:
    """The tests of one descriptor for each tag; None if all values are the same.

    Tracks without a tag belong to the whole collection too.
    """
    if len(values) < 2 or not np.ptp(values):
        return None
    borders = np.quantile(values, np.arange(1, 10) / 10)
    deciles = np.bincount(np.searchsorted(borders, values), minlength=10)
    whole = _Whole(len(values), values.mean(), values.var(ddof=1), borders, deciles)
    tested = {tag: _test_tag(values[own], whole) for tag, own in zip(tags, flags.T) if own.sum() >= _MIN_TRACKS}
    return plain({"n": whole.size, "mean": whole.mean, "std": np.sqrt(whole.variance), "tags": tested})


def _test_tag(own: np.ndarray, everything: _Whole) -> dict[str, Any]:
    """Test whether the values of the tracks with one tag differ from those of all tracks, in mean and deciles."""
    normal_p = lilliefors(own)[1] if np.ptp(own) else 0.0
    t = (own.mean() - everything.mean) / np.sqrt(own.var(ddof=1) / len(own) + everything.variance / everything.size)
    t_p = 2 * stats.norm.sf(abs(t))
    observed = np.bincount(np.searchsorted(everything.borders, own), minlength=10)
    whole = everything.deciles
    # Ties make deciles unequal, so the expected counts follow their real sizes.
    chi2, chi2_p = stats.chisquare(observed[whole > 0], whole[whole > 0] * len(own) / everything.size)
    return {
        "n": len(own),
        "mean": own.mean(),
        "std": own.std(ddof=1),
        "lilliefors_p": normal_p,
        "t": t,
        "t_p": t_p,
        "mean_differs": t_p < _TAG_LEVEL if normal_p >= _NORMALITY_LEVEL else None,
        "deciles": observed,
        "chi2": chi2,
        "chi2_p": chi2_p,
        "deciles_differ": chi2_p < _TAG_LEVEL,
    }
