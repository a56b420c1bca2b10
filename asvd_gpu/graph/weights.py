"""Directions and weights of edges, under the names that ts2vg has for them."""

from collections.abc import Callable

import numpy as np

from ..errors import require_choice

DIRECTIONS = ("left_to_right", "top_to_bottom")
_Weigh = Callable[[np.ndarray, np.ndarray], np.ndarray]
_SIGNED: dict[str, _Weigh] = {
    "v_distance": lambda run, rise: rise,
    "h_distance": lambda run, rise: run,
    "slope": lambda run, rise: rise / run,
    "angle": lambda run, rise: np.arctan(rise / run),
}
_WEIGHTS: dict[str, _Weigh] = {**_SIGNED, "distance": np.hypot, "sq_distance": lambda run, rise: run**2 + rise**2}
WEIGHTS = (*_WEIGHTS, *(f"abs_{name}" for name in _SIGNED))


def pointed(edges: np.ndarray, values: np.ndarray, directed: str | bool | None) -> np.ndarray:
    """Each from its source to its target. Between equal values, that is from left to right."""
    if directed not in (None, False, True):
        require_choice("direction", str(directed), DIRECTIONS)
    if directed != "top_to_bottom":
        return edges
    return np.where((values[edges[:, 0]] < values[edges[:, 1]])[:, None], edges[:, ::-1], edges)


def weights_of(edges: np.ndarray, values: np.ndarray, times: np.ndarray, weighted: str) -> np.ndarray:
    require_choice("weight", weighted, WEIGHTS)
    run, rise = (_differences(each, edges) for each in (times, values))
    weights = _WEIGHTS[weighted.removeprefix("abs_")](run, rise)
    return np.abs(weights) if weighted.startswith("abs_") else weights


def _differences(series: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The difference of the values at each edge's ends.

    Whole numbers, such as nanoseconds, are subtracted before they are rounded.
    """
    exact = series.astype(np.float64 if series.dtype.kind == "f" or np.abs(series).max(initial=0) < 2**52 else object)
    return (exact[edges[:, 1]] - exact[edges[:, 0]]).astype(np.float64)
