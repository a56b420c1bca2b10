"""Tempo and beats from curves of onset strength.

The period comes from a generalised autocorrelation with its multiples summed (after Percival and
Tzanetakis 2014), the beats from dynamic programming (Ellis 2007).
"""

import itertools

import numpy as np
import scipy

from ..system.jit import kernel
from .peaks import parabola

_TEMPI = np.geomspace(40, 220, 1000)
_PREFERRED_BPM = 100
_WINDOW_SECONDS, _SECTION_SECONDS = 9, 30
# Subdivisions as strong as the beats are the beats. Faster than this, listeners tap every other one anyway.
_EQUAL_STRENGTH, _FASTEST_TAPPED = 0.85, 200
_OVERSAMPLING = 4  # Sharp onsets give peaks narrower than a frame.
_BLUR_FRAMES = 1.2  # Evens out where in its frame an onset happens to fall.
_TIGHTNESS = 100
_FEWEST_BEATS = 4


def beat_periods(bands: np.ndarray, rate: float) -> np.ndarray:
    """The period in frames at each frame of `bands` (bands, frames): one for each section of about 30 s."""
    length = bands.shape[1]
    borders = np.linspace(0, length, max(round(length / rate / _SECTION_SECONDS), 1) + 1).astype(int)
    periods = [60 * rate / _tempo(bands[:, first:end], rate) for first, end in itertools.pairwise(borders)]
    return np.repeat(periods, np.diff(borders))


def _tempo(bands: np.ndarray, rate: float) -> float:
    """First the metre, from many multiples and a weak preference; then the level in it that one taps."""
    correlation = _correlation(bands, rate)

    def salience(tempi: np.ndarray, multiples: np.ndarray) -> np.ndarray:
        lags = np.multiply.outer(_OVERSAMPLING * 60 * rate / tempi, multiples)
        return np.interp(lags, np.arange(len(correlation)), correlation, right=0).mean(axis=-1)

    def preferred(tempi: np.ndarray, multiples: np.ndarray, octaves: float) -> np.ndarray:
        preference = np.exp(-0.5 * (np.log2(tempi / _PREFERRED_BPM) / octaves) ** 2)
        return tempi[np.argmax(salience(tempi, multiples) * preference)]

    bar = np.arange(1, 5)
    levels = preferred(_TEMPI, np.arange(1, 7), 1.5) * np.array([0.5, 1, 2])
    tempo = preferred(levels[(levels >= _TEMPI[0]) & (levels <= _TEMPI[-1])], bar, 1)
    for parts in (2, 3):
        between = salience(tempo, bar - 1 / parts)
        if parts * tempo <= _FASTEST_TAPPED and between > _EQUAL_STRENGTH * salience(tempo, bar) > 0:
            return float(parts * tempo)
    return float(tempo)


def _correlation(bands: np.ndarray, rate: float) -> np.ndarray:
    """Summed over bands, so that a bass line and a hi-hat each speak for their own period."""
    size = min(round(_WINDOW_SECONDS * rate), bands.shape[1])
    varying = (bands - _moving_mean(bands, round(rate / 2))).astype(np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(varying, size, axis=1)[:, :: max(size // 6, 1)]
    magnitudes = np.abs(scipy.fft.rfft(windows, 2048)).sum(axis=0)
    magnitudes *= np.exp(-0.5 * (_BLUR_FRAMES * np.linspace(0, np.pi, magnitudes.shape[1], dtype=np.float32)) ** 2)
    correlations = scipy.fft.irfft(magnitudes, 2048 * _OVERSAMPLING)[:, : size * _OVERSAMPLING]
    # Quiet windows count as much as loud ones, but those of near silence do not.
    floor = 0.05 * correlations[:, 0].max() + 1e-30
    return (correlations / np.maximum(correlations[:, :1], floor)).mean(axis=0)


def _moving_mean(curves: np.ndarray, reach: int) -> np.ndarray:
    sums = np.cumsum(np.pad(curves, ((0, 0), (reach + 1, reach)), "reflect"), axis=1, dtype=np.float64)
    return (sums[:, 2 * reach + 1 :] - sums[:, : -2 * reach - 1]) / (2 * reach + 1)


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
