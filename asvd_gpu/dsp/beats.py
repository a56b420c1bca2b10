"""Beats from a curve of onset strength, by dynamic programming (Ellis 2007), and the histogram of their intervals."""

import numpy as np

from ..system.jit import inline_kernel
from .peaks import parabola

_TIGHTNESS = 100
_MIN_BEATS = 4


def track_beats(strength: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Beat positions in fractional frames; none if too few fall on onsets."""
    smooth = np.convolve(strength, [0.25, 0.5, 0.25], "same").astype(np.float64)
    beats = _best_chain((smooth - smooth.mean()) / (smooth.std() or 1), periods)
    # Beats that the chain only coasted through, in silence, are none.
    typical = np.quantile(smooth[beats], 0.75)
    on_onset = np.flatnonzero(smooth[beats] > 0.1 * typical)
    if len(on_onset) < _MIN_BEATS:
        return np.empty(0)
    beats = beats[on_onset[0] : on_onset[-1] + 1]
    return beats + np.clip(parabola(smooth, beats)[0], -0.5, 0.5)


def _best_chain(strength: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """The beats that maximise their strength less tightness * ln(interval / period)**2 for each interval."""
    scores = strength.copy()
    previous = np.full(len(strength), -1)
    _score_chains(periods, np.log(periods), np.log(np.arange(1, int(2 * periods.max()) + 2)), scores, previous)
    last = max(len(scores) - int(periods[-1]) - 1, 0)
    beats = [last + int(np.argmax(scores[last:]))]
    while previous[beats[-1]] >= 0:
        beats.append(previous[beats[-1]])
    return np.array(beats[::-1])


@inline_kernel
def _score_chains(
    periods: np.ndarray, log_periods: np.ndarray, logs: np.ndarray, scores: np.ndarray, previous: np.ndarray
) -> None:
    """Adds to each frame's score that of the best chain that leads to it, and notes that chain's last beat."""
    for frame in range(len(scores)):
        period, best, choice = periods[frame], 0.0 if frame < periods[frame] else -np.inf, -1
        for interval in range(int(period / 2), (int(2 * period) if 2 * period < frame else frame) + 1):
            deviation = logs[np.uint64(interval - 1)] - log_periods[frame]
            score = scores[np.uint64(frame - interval)] - _TIGHTNESS * deviation * deviation
            if score > best:
                best, choice = score, frame - interval
        scores[frame] += best
        previous[frame] = choice


def tempo_of(times: np.ndarray) -> float:
    """The tempo in BPM, from the beats' median interval. Steady beats average out the error in each one's time."""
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
