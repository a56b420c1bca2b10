"""Slow and plain implementations that the fast ones are held against."""

import numpy as np
from scipy.spatial.distance import cdist


def natural_edges(series):
    y = [int(value) for value in series]
    return [
        [a, b]
        for a in range(len(y))
        for b in range(a + 1, len(y))
        if all((y[c] - y[a]) * (b - a) < (y[b] - y[a]) * (c - a) for c in range(a + 1, b))
    ]


def horizontal_edges(y):
    return [
        [a, b]
        for a in range(len(y))
        for b in range(a + 1, len(y))
        if all(y[c] < min(y[a], y[b]) for c in range(a + 1, b))
    ]


def recurrence_counts(frame, m, tau, p, theiler, slack=0.0):
    """By lag, with the threshold moved by the share `slack`."""
    span = (m - 1) * tau
    states = np.column_stack([np.asarray(frame, float)[span - j * tau : len(frame) - j * tau] for j in range(m)])
    distances = cdist(states, states, "sqeuclidean")
    count = len(states)
    recurs = distances <= p * distances.sum() / (count * (count - 1)) * (1 + slack)
    return np.array([recurs.diagonal(lag).sum() if lag > theiler else 0 for lag in range(count)])


def fluctuation(series, scale):
    windows = np.lib.stride_tricks.sliding_window_view(np.cumsum(series - series.mean()), scale).T
    line = np.vander(np.arange(scale), 2)
    return np.sqrt(np.mean((windows - line @ np.linalg.lstsq(line, windows)[0]) ** 2))


def peaks(curve, contrast):
    """A point is a peak if on each side the curve falls by `contrast`, or ends, before it gets higher."""

    def stands_out(height, side, ties_win):
        for value in side:
            if value > height or (ties_win and value == height):
                return False
            if height - value >= contrast:
                return True
        return True

    return [
        point
        for point, height in enumerate(curve)
        if height >= min(curve) + contrast
        and stands_out(height, curve[:point][::-1], True)
        and stands_out(height, curve[point + 1 :], False)
    ]


def general_edges(y, x, limit, is_natural):
    def blocks(a, c, b):
        return (y[c] - y[a]) * (x[b] - x[a]) >= (y[b] - y[a]) * (x[c] - x[a]) if is_natural else y[c] >= min(y[a], y[b])

    pairs = ((a, b) for a in range(len(y)) for b in range(a + 1, len(y)))
    return [[a, b] for a, b in pairs if sum(blocks(a, c, b) for c in range(a + 1, b)) <= limit]
