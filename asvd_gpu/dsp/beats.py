"""Beats from a curve of onset strength, by dynamic programming (Ellis 2007), and the histogram of their intervals."""

import numpy as np

from ..system.jit import kernel
from .peaks import parabola

_TIGHTNESS = 100
_FEWEST_BEATS = 4


def track_beats(strength: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Beat positions in fractional frames; none if too few fall on onsets."""
    smooth = np.convolve(strength, [0.25, 0.5, 0.25], "same").astype(np.float64)
    beats = _best_chain((smooth - smooth.mean()) / (smooth.std() or 1), periods, _TIGHTNESS)
    # Beats that the chain only coasted through, in silence, are none.
    typical = np.quantile(smooth[beats], 0.75)
    on_onset = np.flatnonzero(smooth[beats] > 0.1 * typical)
    if len(on_onset) < _FEWEST_BEATS:
        return np.empty(0)
    beats = beats[on_onset[0] : on_onset[-1] + 1]
    return beats + np.clip(parabola(smooth, beats)[0], -0.5, 0.5)


@kernel
def _best_chain(strength: np.ndarray, periods: np.ndarray, tightness: float) -> np.ndarray:
    """Maximise the beats' strength less tightness * ln(interval / period)**2 for each interval."""
    logs = np.log(np.arange(1, int(2 * periods.max()) + 2))
    scores = strength.copy()
    previous = np.full(len(strength), -1)
    for frame in range(len(strength)):
        period, best = periods[frame], 0.0 if frame < periods[frame] else -np.inf
        log_period = np.log(period)
        for interval in range(int(period / 2), min(int(2 * period), frame) + 1):
            score = scores[frame - interval] - tightness * (logs[interval - 1] - log_period) ** 2
            if score > best:
                best, previous[frame] = score, frame - interval
        scores[frame] += best
    last = max(len(scores) - int(periods[-1]) - 1, 0)
    last += int(np.argmax(scores[last:]))
    is_beat = np.zeros(len(scores), np.bool_)
    while last >= 0:
        is_beat[last] = True
        last = previous[last]
    return np.flatnonzero(is_beat)


def tempo_of(times: np.ndarray) -> float:
    """In BPM, from the median interval. Steady beats average out the error in each one's time."""
    intervals = np.diff(times)
    median = np.median(intervals)
    is_steady = np.abs(intervals / median - 1) < 0.05
    return float(60 / (intervals[is_steady].mean() if is_steady.mean() > 0.9 else median))


def histogram_peaks(intervals: np.ndarray) -> list[tuple[float, float, float]]:
    """The BPM, weight and spread of up to two peaks of the beat histogram, as Essentia defines them."""
    kept = intervals[intervals >= 0.24]
    bins = np.minimum(np.floor(60 / kept + 0.5), 249).astype(int)
    counts = np.bincount(bins, minlength=250)
    peaks: list[tuple[float, float, float]] = []
    while len(peaks) < 2 and counts.any():
        bpm = int(counts.argmax())
        near, around = (counts[max(bpm - reach, 0) : bpm + reach + 1] for reach in (1, 4))
        peaks.append((bpm, near.sum() / len(kept), 1 - near.sum() / around.sum()))
        around[:] = 0
    return peaks
