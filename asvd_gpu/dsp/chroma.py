"""Spectra folded onto the twelve pitch classes, C first."""

import numpy as np

from ..system.jit import inline_kernel
from .arrays import beside, sums_by_group
from .bands import Bands

PITCH_CLASSES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
_MIDDLE_C = 261.6256
_SEMITONE = 2 ** (1 / 12)

CIRCLES = [f"{circle} {side}" for circle in ("fifths", "minor thirds", "major thirds") for side in ("sin", "cos")]
CHROMA_FRAME = (0.2, 0.05)
CENTROID_FRAME = (0.743, 0.1)
PEAK_RATE = 11025
PEAK_FRAME = 4096
PEAK_HOP_SECONDS = PEAK_FRAME / 2 / PEAK_RATE
_STEPS_PER_SEMITONE = 10
_FINE_STEPS = 12 * _STEPS_PER_SEMITONE


def lowest_resolved(rate: float, frame_size: int) -> float:
    """The frequency in Hz under which a frame cannot tell semitones apart."""
    return max(100, rate / (0.85 * (_SEMITONE - 1) * frame_size))


class Folding:
    """MIRtoolbox's chroma: the mean magnitude of each semitone, over whole octaves up to 6,400 Hz."""

    def __init__(self, frequencies: np.ndarray, lowest: float) -> None:
        bottom = frequencies[min(int(np.searchsorted(frequencies, lowest)), len(frequencies) - 1)]
        octaves = np.floor(np.log2(min(6400, frequencies[-1]) / bottom) + 1e-9) if bottom > 0 else 0
        if octaves < 1:
            raise ValueError("no whole octave can be resolved")
        inside = (frequencies >= bottom) & (frequencies <= bottom * 2**octaves)
        steps = np.arange(-48, 60)
        semitone = np.searchsorted(_MIDDLE_C * _SEMITONE**steps * (1 + _SEMITONE) / 2, frequencies)
        present, sizes = np.unique(semitone[inside], return_counts=True)
        weights = 1 / sizes
        weights[[0, -1]] /= 2
        self.unwrapped = Bands((inside & (semitone == each)) * weight for each, weight in zip(present, weights))
        self.notes = steps[present] + 60
        """The MIDI numbers of what `unwrapped` gives."""

    def __call__(self, magnitudes: np.ndarray) -> np.ndarray:
        return wrapped(self.unwrapped(magnitudes), self.notes)


def wrapped(strengths: np.ndarray, notes: np.ndarray) -> np.ndarray:
    return strengths @ beside(strengths, (notes[:, None] % 12 == np.arange(12)).astype(np.float32))


def tonal_centroid(chroma: np.ndarray) -> np.ndarray:
    """The points on the circles of fifths and thirds (Harte et al. 2006), from (..., 12) to (..., 6)."""
    circles = ((7 / 6, 1), (3 / 2, 1), (2 / 3, 0.5))
    axes = [radius * side(turn * np.pi * np.arange(12)) for turn, radius in circles for side in (np.sin, np.cos)]
    return chroma @ np.transpose(axes)


def scaled_to_one(chroma: np.ndarray) -> np.ndarray:
    top = chroma.max(axis=-1, keepdims=True)
    return chroma / np.where(top > 0, top, 1)


def fine_chroma(frames: np.ndarray, frequencies: np.ndarray, weights: np.ndarray, frame_count: int) -> np.ndarray:
    """The partials' weights, summed by their frame and their tenth of a semitone above C: (frames, 120)."""
    steps = np.rint(_FINE_STEPS * np.log2(frequencies / _MIDDLE_C)).astype(np.int64) % _FINE_STEPS
    sums = sums_by_group(frames * _FINE_STEPS + steps, weights, frame_count * _FINE_STEPS)
    return sums.reshape(frame_count, _FINE_STEPS).astype(np.float32)


def tuned_chroma(fine: np.ndarray) -> np.ndarray:
    """The chroma of `fine_chroma` in the recording's own tuning, in the shape (frames, 12)."""
    semitones = np.arange(_FINE_STEPS) / _STEPS_PER_SEMITONE
    tuning = np.angle(fine.sum(axis=0, dtype=np.float64) @ np.exp(2j * np.pi * semitones)) / (2 * np.pi)
    distances = ((semitones - tuning)[:, None] - np.arange(12) + 6) % 12 - 6
    return scaled_to_one(fine @ np.where(np.abs(distances) < 0.5, np.cos(np.pi * distances) ** 2, 0).astype(np.float32))


def has_three_classes(frames: np.ndarray, frequencies: np.ndarray, least: float) -> bool:
    """Whether notes of three pitch classes each sound in `least` frames. A partial that is a harmonic is no note.

    The partials of one frame must be in rising order.
    """
    order = np.argsort(frames, kind="stable")
    return _has_three_classes(frames[order], frequencies[order], least, np.empty(len(order)), np.zeros(12))


@inline_kernel
def _has_three_classes(
    frames: np.ndarray, frequencies: np.ndarray, least: float, notes: np.ndarray, counts: np.ndarray
) -> bool:
    """Whether three pitch classes each sound in `least` frames or more, harmonics of lower notes aside."""
    note_count = classes_in_frame = enough = 0
    for partial in range(len(frames)):
        if frames[partial] != frames[partial - 1]:
            note_count = classes_in_frame = 0
        is_note = True
        for lower in range(note_count):
            ratio = frequencies[partial] / notes[lower]
            is_note &= abs(ratio / np.rint(ratio) - 1) > 0.01
        if is_note:
            notes[note_count] = frequencies[partial]
            note_count += 1
            pitch_class = round(12 * np.log2(frequencies[partial] / _MIDDLE_C)) % 12
            if not classes_in_frame >> pitch_class & 1:
                classes_in_frame |= 1 << pitch_class
                counts[pitch_class] += 1
                enough += least <= counts[pitch_class] < least + 1
        if enough >= 3:
            return True
    return False


def pooled(chroma: np.ndarray, starts: np.ndarray, seconds: float) -> np.ndarray:
    """The mean of `tuned_chroma` over frames of `seconds` that begin at `starts`, also in seconds."""
    first = np.minimum(np.rint(starts / PEAK_HOP_SECONDS).astype(int), len(chroma) - 1)
    end = np.clip(np.rint((starts + seconds) / PEAK_HOP_SECONDS).astype(int), first + 1, len(chroma))
    sums = np.concatenate([np.zeros((1, 12)), chroma]).cumsum(axis=0)
    return (sums[end] - sums[first]) / (end - first)[:, None]
