"""Entropy measures on supervised discretisation, as WEKA has them."""

import math

import numpy as np
from scipy import special


def entropy(counts: np.ndarray) -> np.ndarray:
    """In bits, over the last axis."""
    return special.entr(counts / counts.sum(axis=-1, keepdims=True)).sum(axis=-1) / math.log(2)


def discretise(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Each value's bin, by Fayyad and Irani's (1993) minimum description length. No value may be NaN."""
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    running = np.zeros((len(values) + 1, codes.max() + 1))
    running[np.arange(1, len(values) + 1), codes[order]] = 1
    running = running.cumsum(axis=0)
    candidates = np.flatnonzero(np.diff(ordered) > 0) + 1
    cuts, ranges = [], [(0, len(values))]
    while ranges:
        first, end = ranges.pop()
        inside = candidates[(candidates > first) & (candidates < end)]
        best = _accepted_cut(running[inside] - running[first], running[end] - running[first]) if len(inside) else None
        if best is not None:
            cuts.append(ordered[inside[best]])
            ranges += [(first, inside[best]), (inside[best], end)]
    return np.searchsorted(np.sort(cuts), values, "right")


def _accepted_cut(lefts: np.ndarray, whole: np.ndarray) -> int | None:
    rights, size = whole - lefts, whole.sum()
    after = (lefts.sum(axis=1) * entropy(lefts) + rights.sum(axis=1) * entropy(rights)) / size
    best = int(np.argmax(after <= after.min() + 1e-12))
    whole_cost, left_cost, right_cost = (
        np.count_nonzero(part) * entropy(part) for part in (whole, lefts[best], rights[best])
    )
    delta = math.log2(3 ** int(np.count_nonzero(whole)) - 2) - (whole_cost - left_cost - right_cost)
    # Naming the cut costs as many bits as there are candidates for it: WEKA's "better encoding".
    gain = entropy(whole) - after[best]
    return best if gain > max((math.log2(len(lefts)) + delta) / size, 1e-12) else None


def contingency(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    width = second.max() + 1
    return np.bincount(first * width + second, minlength=(first.max() + 1) * width).reshape(-1, width)


def _entropies(counts: np.ndarray) -> tuple[float, float, float]:
    """Of the rows, of the columns, and their mutual information."""
    rows, columns = float(entropy(counts.sum(axis=1))), float(entropy(counts.sum(axis=0)))
    return rows, columns, max(rows + columns - float(entropy(counts.ravel())), 0.0)


def gain_ratio(values: np.ndarray, codes: np.ndarray) -> float:
    """Information gain over the entropy of the bins. Rows with NaN are shared among the bins by their sizes."""
    known = ~np.isnan(values)
    if not known.any():
        return 0.0
    bins = discretise(values[known], codes[known])
    counts = np.zeros((bins.max() + 1, codes.max() + 1))
    np.add.at(counts, (bins, codes[known]), 1)
    counts += np.outer(counts.sum(axis=1) / known.sum(), np.bincount(codes[~known], minlength=counts.shape[1]))
    split, _, gain = _entropies(counts)
    return gain / split if split > 1e-12 else 0.0


def symmetric_uncertainty(first: np.ndarray, second: np.ndarray) -> float:
    a, b, shared = _entropies(contingency(first, second))
    return 2 * shared / (a + b) if a + b else 0.0
