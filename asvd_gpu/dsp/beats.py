"""Beats from a curve of onset strength, by dynamic programming (Ellis 2007), their tempo, and their histogram."""

import numpy as np

from ..system.jit import inline_kernel
from .onset_correlations import BANDS, KICK
from .peaks import parabola

MIN_BEATS = 4
SAME_TEMPO_WITHIN = 0.04
_TIGHTNESS = 100
_KICK_WEIGHT = 0.5
_FAINTEST_KICK = 1e-3  # As a share of the clip's RMS. A curve that varies less is not scaled up.
_SPAN_BEATS = 8
_STEADY_WITHIN = 0.01
_MIN_STEADY_SHARE = 0.4
_ON_GRID_BEATS = 0.12


def beat_strength(curves: np.ndarray) -> np.ndarray:
    """The curve on which beats are tracked, from the curves that `Metre` takes.

    The kick has a weight of its own, since hi-hats would otherwise pull the beats onto the off-beat.
    """
    bands = curves[BANDS].mean(axis=0)
    kick = curves[KICK]
    return bands / (bands.std() or 1) + _KICK_WEIGHT * kick / max(kick.std(), _FAINTEST_KICK)


def track_beats(strength: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Beat positions in fractional frames; none if too few fall on onsets."""
    smooth = np.convolve(strength, [0.25, 0.5, 0.25], "same").astype(np.float64)
    beats = _best_chain((smooth - smooth.mean()) / (smooth.std() or 1), periods)
    # Beats that the chain only coasted through, in silence, are none.
    typical = np.quantile(smooth[beats], 0.75)
    on_onset = np.flatnonzero(smooth[beats] > 0.1 * typical)
    if len(on_onset) < MIN_BEATS:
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
    """The tempo in BPM of beats at these times. Its cost grows with their number squared, so pass one section's.

    For steady beats, the period is the least-squares slope of time against the beats' numbers. It is fitted to pairs of
    beats, so that the pairs across a slip in phase or a change of tempo can be left out. For others it is the mean.
    """
    span = min(_SPAN_BEATS, len(times) // 2)
    local_periods = np.sort(times[span:] - times[:-span]) / span
    period = local_periods[len(local_periods) // 2]
    if np.mean(np.abs(local_periods / period - 1) < _STEADY_WITHIN) < _MIN_STEADY_SHARE:
        return float(60 / np.diff(times).mean())
    seconds = np.subtract.outer(times, times).ravel()
    numbers = np.arange(len(times), dtype=float)
    beats = np.subtract.outer(numbers, numbers).ravel()
    for _ in range(2):
        beats_on_grid = beats * (np.abs(seconds / period - beats) < _ON_GRID_BEATS)
        period = (beats_on_grid @ seconds) / (beats_on_grid @ beats)
    return float(60 / period)


def joined_beats(parts: list[np.ndarray], period: float) -> np.ndarray:
    """The beat times of consecutive windows, which may overlap, as one series.

    A window that was tracked at half or at twice the main `period`, in seconds, is brought to that level.
    """
    joined = [_at_level(parts[0], period, parts[0][0])]
    for part in parts[1:]:
        last = joined[-1][-1]
        times = _at_level(part, period, last)
        own_period = np.median(np.diff(times))
        times = times[times > last + own_period / 2]
        if not len(times):
            continue
        if round((times[0] - last) / own_period) == 2:  # Neither window can see an onset on the border between them.
            times = np.r_[(last + times[0]) / 2, times]
        joined.append(times)
    return np.concatenate(joined)


def octave_factor(value: float, main: float) -> float:
    """2 or 0.5 if a tempo or a period is about so many times the `main` one, and otherwise 1."""
    return next((factor for factor in (2, 0.5) if abs(value / main / factor - 1) < SAME_TEMPO_WITHIN), 1)


def _at_level(times: np.ndarray, period: float, known_beat: float) -> np.ndarray:
    """The times, doubled or thinned out if they are an octave from `period`. Those in phase with `known_beat` stay."""
    factor = octave_factor(np.median(np.diff(times)), period)
    if factor == 2:
        return np.sort(np.r_[times, (times[1:] + times[:-1]) / 2])
    if factor == 0.5:
        return times[round(2 * (times[0] - known_beat) / period) % 2 :: 2]
    return times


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
