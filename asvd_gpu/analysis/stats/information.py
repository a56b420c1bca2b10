"""Entropy measures on supervised discretisation, as WEKA has them."""

import math

import numpy as np
from scipy import special


def entropy(counts: np.ndarray) -> np.ndarray:
    """The entropy of counts in bits, over the last axis."""
    return special.entr(counts / counts.sum(axis=-1, keepdims=True)).sum(axis=-1) / math.log(2)


def discretise(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Each value's bin, by Fayyad and Irani's (1993) minimum description length. No value may be NaN."""
    order = np.argsort(values)
    ordered = values[order]
    codes = codes[order]
    # How many rows of its class come before each row. From that, entropies follow without a table of rows by classes.
    by_class = np.argsort(codes.astype(np.min_scalar_type(codes.max())), kind="stable")
    earlier = np.empty(len(codes), int)
    earlier[by_class] = np.arange(len(codes)) - np.searchsorted(codes[by_class], codes[by_class])
    is_candidate = np.r_[False, np.diff(ordered) > 0]
    terms = -special.entr(np.arange(len(codes) + 1.0)) / math.log(2)
    cuts = []
    ranges = [(0, len(values), np.zeros(codes.max() + 1, int))]
    while ranges:
        first, end, before = ranges.pop()
        inside = np.flatnonzero(is_candidate[first + 1 : end]) + 1
        own = codes[first:end]
        if len(inside) and (size := _accepted_cut(own, earlier[first:end] - before[own], inside, terms)):
            cuts.append(ordered[first + size])
            ranges += [
                (first, first + size, before),
                (first + size, end, before + np.bincount(own[:size], minlength=len(before))),
            ]
    return np.searchsorted(np.sort(cuts), values, "right")


def _accepted_cut(codes: np.ndarray, earlier: np.ndarray, sizes: np.ndarray, terms: np.ndarray) -> int:
    """Return the best of the possible `sizes` of the left part, or 0 if no cut pays for its description.

    `terms[n]` is n log2 n.
    """
    size = len(codes)
    whole = np.bincount(codes)
    later = whole[codes] - earlier
    left_sums = np.cumsum(terms[earlier + 1] - terms[earlier])[sizes - 1]
    right_sums = terms[whole].sum() - np.cumsum(terms[later] - terms[later - 1])[sizes - 1]
    after = (terms[sizes] - left_sums + terms[size - sizes] - right_sums) / size
    best = int(np.argmax(after <= after.min() + 1e-12))
    left = np.bincount(codes[: sizes[best]], minlength=len(whole))
    whole_cost, left_cost, right_cost = (np.count_nonzero(part) * entropy(part) for part in (whole, left, whole - left))
    delta = math.log2(3 ** int(np.count_nonzero(whole)) - 2) - (whole_cost - left_cost - right_cost)
    # Naming the cut costs as many bits as there are candidates for it: WEKA's "better encoding".
    gain = entropy(whole) - after[best]
    return int(sizes[best]) if gain > max((math.log2(len(sizes)) + delta) / size, 1e-12) else 0


def contingency(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    width = second.max() + 1
    return np.bincount(first * width + second, minlength=(first.max() + 1) * width).reshape(-1, width)


def _entropies(counts: np.ndarray) -> tuple[float, float, float]:
    """The entropy of a table's rows, that of its columns, and their mutual information."""
    rows = float(entropy(counts.sum(axis=1)))
    columns = float(entropy(counts.sum(axis=0)))
    return rows, columns, max(rows + columns - float(entropy(counts.ravel())), 0.0)


def gain_ratio(values: np.ndarray, codes: np.ndarray) -> float:
    """Information gain over the entropy of the bins. Rows with NaN are shared among the bins by their sizes."""
    known = ~np.isnan(values)
    if not known.any():
        return 0.0
    bins = discretise(values[known], codes[known])
    width = codes.max() + 1
    counts = np.bincount(bins * width + codes[known], minlength=(bins.max() + 1) * width).reshape(-1, width) * 1.0
    counts += np.outer(counts.sum(axis=1) / known.sum(), np.bincount(codes[~known], minlength=counts.shape[1]))
    split, _, gain = _entropies(counts)
    return gain / split if split > 1e-12 else 0.0


def symmetric_uncertainty(first: np.ndarray, second: np.ndarray) -> float:
    a, b, shared = _entropies(contingency(first, second))
    return 2 * shared / (a + b) if a + b else 0.0
