"""Whether a file holds the same recording as another, from end to end and in every channel."""

import math

import numpy as np
from scipy import fft

from ..audio.recording import FileRecording
from .inspection import Inspection
from .reading import BAND_BINS, BLOCK_SECONDS, opened, samples_at, spectra_of
from .stretches import CONTEXT_FRAMES, StretchComparison

_BIN_COUNT = 640  # Up to 16 kHz.
_ALIGNED_SECONDS = 6
_ALIGNED_HERTZ = 3000
_SHIFTS_A_SECOND = 48000
_REACH_SECONDS = 0.3  # The fingerprints' shift is good to 0.04 s.
# A decoder skips what is damaged, and the second in which it does cannot be compared.
_MAX_SKIPS = 3
_MIN_SKIP_SECONDS = 0.002
_MAX_SKIP_SECONDS = 2.5
_SETTLING_SECONDS = 0.2
_ROUNDING_BINS = 50  # Without dither, the error of rounding a quiet sound lies in few bins.
_DEAD_BELOW = 1e-6  # Of the strongest channel's power.


def is_confirmed(kept: Inspection, other: Inspection, shift: float) -> bool:
    """Whether `other` holds the recording of `kept` about `shift` seconds later, and nothing else. Raises AudioError.

    It may have less treble, fewer channels, and a few gaps from damage.
    """
    if not (_reaches(kept, other, shift) and _reaches(other, kept, -shift)):
        return False
    powers = np.diag(other.covariances)
    channels = np.eye(len(powers))[powers > _DEAD_BELOW * powers.max()]
    with opened(kept.path) as first, opened(other.path) as second:
        return bool(len(channels)) and any(
            _agree(_Signals(first, kept, mix), _Signals(second, other, channels), shift)
            for mix in _counterparts(channels, first.channels)
        )


def _reaches(file: Inspection, other: Inspection, shift: float) -> bool:
    """Whether a file is long enough for the other's loud sound. If not, they need not be read again."""
    return other.loud_from + BLOCK_SECONDS > shift and other.loud_until - shift < file.seconds + _MAX_SKIP_SECONDS


def _counterparts(channels: np.ndarray, count: int) -> list[np.ndarray]:
    """The mixes of the kept file's `count` channels that the other's live `channels` may be, row for row."""
    mixes = [channels] if channels.shape[1] == count else []
    if count == 2 or channels.shape[1] != count:
        mixes.append(np.full((len(channels), count), 1 / count))
    if count == 2 and channels.shape[1] == 1:
        mixes += [np.array([[1.0, 0.0]]), np.array([[0.0, 1.0]])]
    return mixes


class _Signals:
    """Mixes of an open file's channels, each with a mean power of 1."""

    def __init__(self, recording: FileRecording, file: Inspection, mix: np.ndarray) -> None:
        self._recording = recording
        self.inspection = file
        powers = np.diag(mix @ file.covariances @ mix.T)
        self._mix = (mix / np.sqrt(powers.clip(1e-20))[:, None]).astype(np.float32)
        step = 2.0 ** (1 - file.bits)
        self.rounding_noises = (self._mix**2).sum(axis=1) * step**2 / _ROUNDING_BINS
        """For each mix, a bound on the power that rounding and dither leave in a bin."""

    def spectra(self, start: float, seconds: int) -> np.ndarray:
        """The spectra of some seconds, in the shape (mixes, frames, bins)."""
        found = spectra_of(self._mix @ samples_at(self._recording, start, seconds), self._recording.rate)
        spectra = np.zeros((*found.shape[:2], _BIN_COUNT), np.complex64)
        spectra[..., : found.shape[2]] = found[..., :_BIN_COUNT]
        return spectra

    def phases(self, start: float) -> np.ndarray:
        """The phases of the first mix in one long spectrum, as numbers of length 1."""
        spectrum = fft.rfft(self._mix[0] @ samples_at(self._recording, start, _ALIGNED_SECONDS))
        count = _ALIGNED_SECONDS * _ALIGNED_HERTZ
        return np.sign(np.pad(spectrum[:count], (0, max(count - len(spectrum), 0))))


def _agree(kept: _Signals, other: _Signals, shift: float) -> bool:
    """Whether the signals agree from before the start of either to beyond the end of both. Times are the other's."""
    skips_left = _MAX_SKIPS if other.inspection.is_damaged else 0
    seconds = 1 if skips_left else BLOCK_SECONDS
    loud = other.inspection.loud_from
    shift = _exact_shift(kept, other, loud, shift, _MAX_SKIP_SECONDS if skips_left else _REACH_SECONDS)

    def spectra(start: float, seconds: int) -> np.ndarray:
        """In the shape (mixes, 2, frames, bins)."""
        return np.stack([kept.spectra(start - shift, seconds), other.spectra(start, seconds)], axis=1)

    bands = other.inspection.music_bands(kept.inspection)[: _BIN_COUNT // BAND_BINS]
    is_clipped = other.inspection.is_clipped_from(kept.inspection) or kept.inspection.is_clipped_from(other.inspection)
    noises = kept.rounding_noises + other.rounding_noises
    comparisons = [StretchComparison(noise, bands, is_clipped) for noise in noises]
    for comparison, pair in zip(comparisons, block := spectra(loud, BLOCK_SECONDS)):
        comparison.learn(*pair)
    start: float = math.floor(min(shift, 0)) - 1
    context = block[:, :, :0]
    while start < max(other.inspection.seconds, kept.inspection.seconds + shift) + 1:
        block = np.concatenate([context, spectra(start, seconds)], axis=2)
        context = block[:, :, -CONTEXT_FRAMES:]
        start += seconds
        if all(comparison.add(*pair) for comparison, pair in zip(comparisons, block)):
            continue
        if not skips_left:
            return False
        skipped = shift - _exact_shift(kept, other, start, shift, _MAX_SKIP_SECONDS)
        if skipped < _MIN_SKIP_SECONDS:
            return False
        skips_left -= 1
        shift -= skipped
        start += _SETTLING_SECONDS
        context = block[:, :, :0]
    return all(comparison.is_even() for comparison in comparisons)


def _exact_shift(kept: _Signals, other: _Signals, start: float, shift: float, reach: float) -> float:
    """How much later the other's sound comes in the seconds from `start`, within `reach` of the given `shift`."""
    products = other.phases(start) * kept.phases(start - shift).conj()
    correlations = np.abs(fft.irfft(products, _ALIGNED_SECONDS * _SHIFTS_A_SECOND))
    steps = np.arange(-round(reach * _SHIFTS_A_SECOND), round(reach * _SHIFTS_A_SECOND) + 1)
    return shift + steps[correlations[steps].argmax()] / _SHIFTS_A_SECOND
