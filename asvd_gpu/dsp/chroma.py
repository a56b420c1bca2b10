"""Spectra folded onto the twelve pitch classes, C first."""

import numpy as np

from ..system.jit import inline_kernel, kernel
from .bands import Bands
from .frames import Blocks, padded
from .spectrum import frame_window, spectra

PITCH_CLASSES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
_MIDDLE_C, _SEMITONE = 261.6256, 2 ** (1 / 12)

CIRCLES = [f"{circle} {side}" for circle in ("fifths", "minor thirds", "major thirds") for side in ("sin", "cos")]
CHROMA_FRAME, CENTROID_FRAME = (0.2, 0.05), (0.743, 0.1)
PEAK_RATE, _PEAK_FRAME = 11025, 4096
PEAK_HOP_SECONDS = _PEAK_FRAME / 2 / PEAK_RATE
_STEPS_PER_SEMITONE = 10


def lowest_resolved(rate: float, frame_size: int) -> float:
    """Under this frequency, in Hz, a frame cannot tell semitones apart."""
    return max(100, rate / (0.85 * (_SEMITONE - 1) * frame_size))


class Folding:
    """MIRtoolbox's chroma: the mean magnitude of each semitone, over whole octaves up to 6,400 Hz."""

    def __init__(self, hertz: np.ndarray, lowest: float) -> None:
        bottom = hertz[min(int(np.searchsorted(hertz, lowest)), len(hertz) - 1)]
        octaves = np.floor(np.log2(min(6400, hertz[-1]) / bottom) + 1e-9) if bottom > 0 else 0
        if octaves < 1:
            raise ValueError("no whole octave can be resolved")
        inside = (hertz >= bottom) & (hertz <= bottom * 2**octaves)
        steps = np.arange(-48, 60)
        semitone = np.searchsorted(_MIDDLE_C * _SEMITONE**steps * (1 + _SEMITONE) / 2, hertz)
        present, sizes = np.unique(semitone[inside], return_counts=True)
        weights = 1 / sizes
        weights[[0, -1]] /= 2
        self.unwrapped = Bands((inside & (semitone == each)) * weight for each, weight in zip(present, weights))
        self.notes = steps[present] + 60
        """The MIDI numbers of what `unwrapped` gives."""

    def __call__(self, magnitudes: np.ndarray) -> np.ndarray:
        return wrapped(self.unwrapped(magnitudes), self.notes)


def wrapped(strengths: np.ndarray, notes: np.ndarray) -> np.ndarray:
    return strengths @ (notes[:, None] % 12 == np.arange(12)).astype(np.float32)


def tonal_centroid(chroma: np.ndarray) -> np.ndarray:
    """From (..., 12) to (..., 6): places on the circles of fifths, minor and major thirds (Harte et al. 2006)."""
    circles = ((7 / 6, 1), (3 / 2, 1), (2 / 3, 0.5))
    axes = [radius * side(turn * np.pi * np.arange(12)) for turn, radius in circles for side in (np.sin, np.cos)]
    return chroma @ np.transpose(axes)


def scaled_to_one(chroma: np.ndarray) -> np.ndarray:
    top = chroma.max(axis=-1, keepdims=True)
    return chroma / np.where(top > 0, top, 1)


def peak_chroma(blocks: Blocks) -> np.ndarray:
    """Chroma (frames, 12) from only the partials that stand out of the spectrum, in the recording's own tuning.

    Drums and noise, which flatten a plain chroma, have no such partials. The signal is at PEAK_RATE, and
    frame t is centred on t * PEAK_HOP_SECONDS.
    """
    size, fine_steps = _PEAK_FRAME, 12 * _STEPS_PER_SEMITONE
    frames = spectra(padded(blocks, size // 2, size // 2), frame_window("hann", size), size // 2)
    fine = np.concatenate([_fold_partials(np.abs(block), PEAK_RATE / size, fine_steps) for block in frames])
    semitones = np.arange(fine_steps) / _STEPS_PER_SEMITONE
    tuning = np.angle(fine.sum(axis=0, dtype=np.float64) @ np.exp(2j * np.pi * semitones)) / (2 * np.pi)
    distances = ((semitones - tuning)[:, None] - np.arange(12) + 6) % 12 - 6
    return scaled_to_one(fine @ np.where(np.abs(distances) < 0.5, np.cos(np.pi * distances) ** 2, 0).astype(np.float32))


@kernel
def _fold_partials(magnitudes: np.ndarray, bin_hertz: float, steps: int) -> np.ndarray:
    """Each peak from 50 to 3,500 Hz adds the root of its height above twice the mean of 31 bins around it."""
    folded = np.zeros((len(magnitudes), steps), np.float32)
    first, end = int(50 / bin_hertz) + 1, int(3500 / bin_hertz)
    for frame in range(len(magnitudes)):
        row = magnitudes[frame]
        around = 0.0
        for point in range(first - 16, first + 15):
            around += row[point]
        for point in range(first, end):
            around += np.float64(row[point + 15]) - row[point - 16]
            excess = row[point] - 2 * around / 31
            if excess > 0 and row[point] > row[point - 1] > 0 and row[point] >= row[point + 1] > 0:
                hertz = _refined(row, point) * bin_hertz
                folded[frame, round(steps * np.log2(hertz / _MIDDLE_C)) % steps] += np.sqrt(excess)
    return folded


def has_three_classes(blocks: Blocks, seconds: float) -> bool:
    """Whether notes of three pitch classes each stand out in 2% of the frames. The signal is as for `peak_chroma`."""
    counts, size, least = np.zeros(12), _PEAK_FRAME, max(0.02 * seconds / PEAK_HOP_SECONDS, 2)
    for block in spectra(blocks, frame_window("hann", size), size // 2):
        counts += _sounding_classes(np.abs(block), PEAK_RATE / size).sum(axis=0)
        if (counts >= least).sum() >= 3:
            return True
    return False


@kernel
def _sounding_classes(magnitudes: np.ndarray, bin_hertz: float) -> np.ndarray:
    """Of the peaks at four times the mean around them, which noise does not reach. Harmonics do not count."""
    sounding, notes = np.zeros((len(magnitudes), 12), np.bool_), np.empty(magnitudes.shape[1])
    for frame in range(len(magnitudes)):
        row, count, floor = magnitudes[frame], 0, 0.03 * magnitudes[frame].max()
        for point in range(int(50 / bin_hertz) + 1, int(3500 / bin_hertz)):
            is_peak = row[point] > floor and row[point] > row[point - 1] > 0 and row[point] >= row[point + 1] > 0
            if is_peak and row[point] > 4 * row[point - 15 : point + 16].mean():
                hertz, is_note = _refined(row, point) * bin_hertz, True
                for lower in notes[:count]:
                    is_note &= abs(hertz / lower / round(hertz / lower) - 1) > 0.01
                if is_note:
                    notes[count], sounding[frame, round(12 * np.log2(hertz / _MIDDLE_C)) % 12] = hertz, True
                    count += 1
    return sounding


@inline_kernel
def _refined(row: np.ndarray, point: int) -> float:
    before, after = np.log(row[point - 1] / row[point]), np.log(row[point + 1] / row[point])
    return point + (before - after) / (2 * (before + after) - 1e-12)


def pooled(chroma: np.ndarray, starts: np.ndarray, seconds: float) -> np.ndarray:
    """The mean of `peak_chroma` over frames of `seconds` that begin at `starts`, also in seconds."""
    first = np.minimum(np.rint(starts / PEAK_HOP_SECONDS).astype(int), len(chroma) - 1)
    end = np.clip(np.rint((starts + seconds) / PEAK_HOP_SECONDS).astype(int), first + 1, len(chroma))
    sums = np.cumsum(np.pad(chroma, ((1, 0), (0, 0))), axis=0, dtype=np.float64)
    return (sums[end] - sums[first]) / (end - first)[:, None]
