"""The CPU kernel that counts recurrences by lag, without storing the matrix.

At one lag, the squared distance of two states is the sum of m squared differences, tau apart, and
the next pair (tau later) shares all but one. Cut into runs of m, every such sum is the end of one run
plus the start of the next. So each difference is squared twice whatever m is, and, unlike a running
sum, no rounding error outlives its run. The vector lanes hold neighbouring lags.
"""

import numpy as np

from ..system.jit import kernel
from ..system.simd import LANES, add_squared_difference, count_at_most, load, splat, store, subtract_squared_difference
from .embedding import Embedding

_LAGS = 4 * LANES


def count_recurrences(frames: np.ndarray, thresholds: np.ndarray, embedding: Embedding) -> np.ndarray:
    """The recurrences at each lag, in the shape (frames, states); 0 within the Theiler window."""
    size = frames.shape[1]
    counts = np.zeros((len(frames), embedding.states(size)), np.uint16 if size < 2**16 else np.uint32)
    # Past the frame's end lies NaN, which is within no threshold.
    samples = np.full(size + 2 * embedding.m * embedding.tau + _LAGS, np.nan, np.float32)
    margins = np.empty((embedding.m + 1) * _LAGS, np.float32)
    margins = margins[-margins.ctypes.data % 64 // 4 :]
    _count(frames, thresholds, embedding.m, embedding.tau, embedding.theiler + 1, samples, margins, counts)
    return counts


@kernel
def _count(
    frames: np.ndarray,
    thresholds: np.ndarray,
    m: int,
    tau: int,
    first_lag: int,
    samples: np.ndarray,
    margins: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Count, for each frame and lag, the pairs of embedded states that lie within the frame's threshold."""
    states = counts.shape[1]
    zero = splat(0.0)
    for frame in range(len(frames)):
        for position in range(frames.shape[1]):
            samples[position] = frames[frame, position]
        threshold = splat(thresholds[frame])
        for lag in range(first_lag, states, _LAGS):
            # Four vectors side by side hide the latency of each one's chain of additions.
            n0 = n1 = n2 = n3 = zero
            for run in range(0, states - lag, m * tau):
                for start in range(run, min(run + tau, states - lag)):
                    a = b = c = d = threshold
                    at, slot = start + m * tau, m * _LAGS
                    while slot:
                        at -= tau
                        slot -= _LAGS
                        x = splat(samples[np.uint64(at)])
                        a = subtract_squared_difference(a, x, load(samples, at + lag))
                        b = subtract_squared_difference(b, x, load(samples, at + lag + LANES))
                        c = subtract_squared_difference(c, x, load(samples, at + lag + 2 * LANES))
                        d = subtract_squared_difference(d, x, load(samples, at + lag + 3 * LANES))
                        store(margins, slot, a)
                        store(margins, slot + LANES, b)
                        store(margins, slot + 2 * LANES, c)
                        store(margins, slot + 3 * LANES, d)
                    n0, n1 = count_at_most(n0, zero, a), count_at_most(n1, zero, b)
                    n2, n3 = count_at_most(n2, zero, c), count_at_most(n3, zero, d)
                    a = b = c = d = zero
                    at, slot = start + m * tau, _LAGS
                    while slot < m * _LAGS:
                        x = splat(samples[np.uint64(at)])
                        a = add_squared_difference(a, x, load(samples, at + lag))
                        b = add_squared_difference(b, x, load(samples, at + lag + LANES))
                        c = add_squared_difference(c, x, load(samples, at + lag + 2 * LANES))
                        d = add_squared_difference(d, x, load(samples, at + lag + 3 * LANES))
                        n0 = count_at_most(n0, a, load(margins, slot))
                        n1 = count_at_most(n1, b, load(margins, slot + LANES))
                        n2 = count_at_most(n2, c, load(margins, slot + 2 * LANES))
                        n3 = count_at_most(n3, d, load(margins, slot + 3 * LANES))
                        at += tau
                        slot += _LAGS
            store(margins, 0, n0)
            store(margins, LANES, n1)
            store(margins, 2 * LANES, n2)
            store(margins, 3 * LANES, n3)
            for lane in range(min(_LAGS, states - lag)):
                counts[frame, lag + lane] = margins[lane]
