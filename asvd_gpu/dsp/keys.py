"""From chroma to the 24 keys: the twelve major ones from C, then the minor ones."""

import functools

import numpy as np

from .chroma import PITCH_CLASSES

KEYS = tuple(f"{tonic} {mode}" for mode in ("major", "minor") for tonic in PITCH_CLASSES)
KEY_FRAME = (1.0, 0.5)
MAP_SHAPE = (36, 24)

_GOMEZ = (
    (1.5613, 0.8396, 1.1929, 0.7586, 1.4157, 1.0300, 0.8756, 1.5361, 0.8415, 1.2141, 0.7235, 1.1331),
    (1.6222, 0.8027, 1.1587, 1.3813, 0.9795, 1.0486, 0.8595, 1.5466, 1.0523, 1.0179, 1.1278, 0.9862),
)
# The scale, with the tonic triad stressed. Minor leans to the natural form, as popular music does.
_SCALES = ((3, 0, 1, 0, 2, 1, 0, 2.5, 0, 1, 0, 1), (3, 0, 1, 2, 0, 1, 0, 2.5, 0.75, 0.25, 0.75, 0.25))
_HARMONIC_CLASSES = (0, 0, 7, 0, 4, 7)
_HARMONIC_DECAY = 0.6


def _standardised(vectors: np.ndarray) -> np.ndarray:
    centred = vectors - vectors.mean(axis=-1, keepdims=True, dtype=np.float64)
    return centred / np.linalg.norm(centred, axis=-1, keepdims=True)


@functools.cache
def profiles(method: str) -> np.ndarray:
    """The keys' profiles, in the shape (24, 12).

    "toolbox" has Gómez's (2006); "peaks" averages them with the scales' own harmonics.
    """
    modes = _standardised(np.array(_GOMEZ))
    if method == "peaks":
        harmonics = [_HARMONIC_DECAY**n * np.roll(_SCALES, step, axis=1) for n, step in enumerate(_HARMONIC_CLASSES)]
        modes = _standardised(modes + _standardised(np.sum(harmonics, axis=0)))
    return np.array([np.roll(mode, tonic) for mode in modes for tonic in range(12)])


def key_strengths(chroma: np.ndarray, method: str) -> np.ndarray:
    """The Pearson correlation with each key's profile, in the shape (..., 24); NaN for flat chroma."""
    return _standardised(chroma) @ profiles(method).T


def mode(strengths: np.ndarray) -> np.ndarray:
    """The best major key's strength less the best minor one's."""
    return strengths[..., :12].max(axis=-1) - strengths[..., 12:].max(axis=-1)


def camelot(key: int) -> str:
    """The place of one of `KEYS` on the Camelot wheel, by which DJs mix: 8B is C major, and 8A is A minor."""
    is_minor, tonic = divmod(key, 12)
    fifths = 7 * (tonic + 3 * is_minor)  # A minor key has the number of its relative major.
    return f"{(fifths + 7) % 12 + 1}{'A' if is_minor else 'B'}"


def key_places() -> np.ndarray:
    """Where each key is pinned on the map, which fixes its otherwise arbitrary orientation: (24, 2)."""
    fifths = np.arange(12) * 7 % 12
    return np.concatenate([c + np.outer(fifths, (-3, -6)) for c in np.array([(17, 12), (22, 10)])]) % MAP_SHAPE


@functools.cache
def key_map() -> np.ndarray:
    """The toroidal self-organising map (Toiviainen and Krumhansl 2003), (36, 24, 12).

    With the winning units pinned, batch training ends after one pass at the final neighbourhood of 3 units.
    """
    units = np.moveaxis(np.indices(MAP_SHAPE), 0, -1)[:, :, None]
    apart = np.abs(units - key_places())
    squared = (np.minimum(apart, MAP_SHAPE - apart) ** 2).sum(axis=-1)
    return _standardised(np.exp(-squared / (2 * 3**2)) @ profiles("toolbox"))


def map_activity(chroma: np.ndarray) -> np.ndarray:
    return np.einsum("...c,xyc->...xy", _standardised(chroma), key_map())
