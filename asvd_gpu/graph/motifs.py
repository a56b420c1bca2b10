"""Sequential motifs of natural visibility graphs, and the mutual information between the degrees of several graphs."""

import itertools
from collections.abc import Sequence

import numpy as np

MOTIF_NAMES = ("path", "ac", "bd", "ac_ad", "bd_ad", "complete")
"""The graphs that four successive points a, b, c and d can have, by their edges between points that are no neighbours.

With both ac and bd, a sees d too; and it cannot see d without one of them.
"""
_CODES = [0, 1, 2, 5, 6, 7]  # Of those motifs: 1 for ac, 2 for bd and 4 for ad.


def motif_shares(heights: np.ndarray) -> np.ndarray:
    """The share of each of the `MOTIF_NAMES` (Iacovacci and Lacasa 2016), in the shape (series, 6).

    `heights` are on the integer grid and not negative, in the shape (series, points), with four points or more.
    """
    bends = np.diff(heights, 2)  # Above 0 where a point lies under the line between its neighbours.
    at_b = bends[:, :-1]
    at_c = bends[:, 1:]
    a_sees_d = (2 * at_b + at_c > 0) & (at_b + 2 * at_c > 0)
    codes = (at_b > 0) + np.uint8(2) * (at_c > 0) + np.uint8(4) * a_sees_d
    return np.array([np.bincount(own, minlength=8)[_CODES] for own in codes]) / codes.shape[1]


def mutual_informations(degrees: Sequence[np.ndarray]) -> list[float]:
    """The mutual information in nats of each pair of graphs' degrees (Lacasa et al. 2015), in `combinations` order."""
    ranks = [_ranks(each) for each in degrees]  # They keep the table of joint counts small.
    entropies = [_entropy(each) for each in ranks]
    return [
        max(entropies[a] + entropies[b] - _entropy(ranks[a] * (ranks[b].max() + 1) + ranks[b]), 0.0)
        for a, b in itertools.combinations(range(len(ranks)), 2)
    ]


def _ranks(numbers: np.ndarray) -> np.ndarray:
    """Each whole number's rank among the distinct ones, without sorting."""
    return (np.bincount(numbers) > 0).cumsum()[numbers] - 1


def _entropy(numbers: np.ndarray) -> float:
    counts = np.bincount(numbers)
    shares = counts[counts > 0] / len(numbers)
    return float(-shares @ np.log(shares))
