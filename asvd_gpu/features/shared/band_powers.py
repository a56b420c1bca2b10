"""The powers in a few wide bands, from which the sets multiscale and fingerprint build their graphs."""

import functools
import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from ...dsp.arrays import Array
from ...dsp.bands import Bands
from ...dsp.clips import Clips
from ...dsp.spectrogram import Framing, Spectrogram
from ...fingerprint import code
from ..base import Clip
from .one_clip import OneClip

RATE = 22050
STEP_MS = 10
# Roughly: kick and bass; the body of chords; melody; presence and snare; cymbals and consonants.
BANDS = {"bass": (30, 150), "low": (150, 500), "mid": (500, 1600), "high": (1600, 4500), "air": (4500, 11000)}
_FRAMES = Framing(RATE, "hann", size=512, hop=RATE * STEP_MS / 1000, fft_size=512)

_FINGERPRINT_FRAMES = Framing(code.RATE / 2, "hann", size=512, hop=code.HOP / 2, fft_size=512)
_FINGERPRINT_HZ = 150, 2700  # Even the lowest bit rates keep these.


def multiscale_powers(clips: Clips) -> list[np.ndarray]:
    """The power in each of `BANDS` every 10 ms, in the shape (bands, frames)."""
    return clips.split(_powers(clips.stft(_FRAMES), _multiscale_bands()), _FRAMES)


def fingerprint_powers(clips: Clips) -> list[np.ndarray]:
    """The power in the fingerprint's bands, in the shape (bands, frames)."""
    # Half the rate takes half the time, and what folds back only widens the top band.
    spectra, firsts = clips.halved_stft(_FINGERPRINT_FRAMES)
    return np.split(clips.result(_powers(spectra, _fingerprint_bands())), firsts[1:], axis=1)


def fingerprint_powers_in_steps(clip: Clip) -> Iterator[float]:
    """Gives the clip its result of `fingerprint_powers`, and after each block yields the seconds that are done."""
    spectra, _ = OneClip(clip).halved_stft(_FINGERPRINT_FRAMES)
    parts = [_powers([], _fingerprint_bands())]
    frame_count = 0
    for block in spectra:
        parts.append(_powers([block], _fingerprint_bands()))
        frame_count += len(block)
        yield frame_count * code.FRAME_SECONDS
    clip.memory[fingerprint_powers,] = np.concatenate(parts, axis=1)


def _powers(spectra: Iterable[Spectrogram], bands: Bands) -> Array:
    sums = [block.band_sums(bands, squared=True) for block in spectra]
    return np.concatenate(sums, axis=1) if sums else np.empty((len(bands), 0), np.float32)


@functools.cache
def _multiscale_bands() -> Bands:
    frequencies = _FRAMES.frequencies
    return Bands((low <= frequencies) & (frequencies < high) for low, high in BANDS.values())


@functools.cache
def _fingerprint_bands() -> Bands:
    edges = np.rint(np.geomspace(*_FINGERPRINT_HZ, code.BITS + 2) / _FINGERPRINT_FRAMES.bin_width)
    bins = np.arange(len(_FINGERPRINT_FRAMES.frequencies))
    return Bands((low <= bins) & (bins < high) for low, high in itertools.pairwise(edges))
